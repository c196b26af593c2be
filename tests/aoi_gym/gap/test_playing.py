"""`measure(env, agent)`, against plain loops and exact averages."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import FrameStackObservation, TransformAction, TransformObservation
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from aoi_agents import RandomAgent, RPAoR, SPAoR
from aoi_gym import RelaySystem, evaluate, measure, solve
from aoi_gym.adapters import from_q_table, from_scores
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex, RecordGap
from helpers import TakeTurns
from systems import BLIND_SENSOR, KINDS, make, make_vec, make_vec_env
from tiny_models import never_silent, relay_env, reloaded, taking_turns, trained, untrained

DEFAULT = RelaySystem()

pytestmark = pytest.mark.filterwarnings("ignore:measure. :RuntimeWarning")


def vectors(copies, mode=AutoresetMode.NEXT_STEP, wrap=lambda env: env, **arguments):
    return gym.vector.SyncVectorEnv([lambda: wrap(relay_env(**arguments))] * copies, autoreset_mode=mode)


ENVS = {
    "scalar": relay_env,
    "native": lambda **arguments: make_vec(DEFAULT, 4, **arguments),
    "same step": lambda **arguments: make_vec(DEFAULT, 4, autoreset_mode="SameStep", **arguments),
    "disabled": lambda **arguments: make_vec(DEFAULT, 4, autoreset_mode="Disabled", **arguments),
    "sync": lambda **arguments: vectors(4, **arguments),
    "sync disabled": lambda **arguments: vectors(4, AutoresetMode.DISABLED, **arguments),
    "info as a list": lambda **arguments: gym.wrappers.vector.DictInfoToList(make_vec(DEFAULT, 4, **arguments)),
    "VecEnv": lambda **arguments: AoIRelayVecEnv(4, **arguments),
    "DummyVecEnv": lambda **arguments: DummyVecEnv([lambda: relay_env(**arguments)] * 4),
}


def only_broadcast(env):
    return ActionMasker(env, lambda _: np.array([True, False, False]))


def by_plain_loop(env, decide, slots):
    env = RecordGap(env)
    observation, _ = env.reset(seed=0)
    for _ in range(slots):
        observation, _, _, truncated, _ = env.step(decide(observation))
        if truncated:
            observation, _ = env.reset()
    return env.gap().gap_percent


@pytest.mark.parametrize("kind", ENVS)
def test_every_kind_of_environment_gives_the_exact_gap(kind):
    gap = measure(ENVS[kind](), RPAoR(), 6000, 0)
    exact = solve(DEFAULT).gap_percent(evaluate(DEFAULT, RPAoR()).average_cost)
    assert gap.slots == 6000
    assert gap.ci95 < 5
    assert gap.gap_percent == pytest.approx(exact, abs=2 * gap.ci95)


@pytest.mark.parametrize("kind", ENVS)
def test_the_seed_alone_decides_the_result(kind):
    env = ENVS[kind](max_episode_steps=70)
    first, other, again = (measure(env, RandomAgent(), 400, seed) for seed in (0, 1, 0))
    assert first == again
    assert first.gap_percent != other.gap_percent


@pytest.mark.parametrize("kind", ENVS)
def test_an_agent_is_told_of_the_first_observation_of_each_episode(kind):
    class Witness:
        """While nobody sends, d counts the slots of the episode."""

        def predict(self, observation, state, episode_start, deterministic):
            seen.extend(zip(observation[:, 2] == 1, episode_start, strict=True))
            return np.full(len(observation), 2), None

    seen = []
    measure(ENVS[kind](max_episode_steps=5), Witness(), 80, 0)
    is_first, told = np.array(seen).T
    assert is_first.sum() == 16
    assert (told == is_first).all()


def test_a_scalar_environment_plays_the_slots_of_its_system():
    in_env = measure(relay_env(max_episode_steps=-1), TakeTurns(), 2000, 3)
    assert in_env.gap_percent == pytest.approx(measure(DEFAULT, TakeTurns(), 2000, 3).gap_percent)


def test_slots_are_counted_beneath_a_wrapper_that_repeats_actions():
    class Repeat(gym.Wrapper):
        def step(self, action):
            for _ in range(3):
                self.env.step(action)
            return self.env.step(action)

    gap = measure(Repeat(relay_env()), SPAoR(), 2000, 0)
    assert gap.slots == 2000
    assert gap.gap_percent == pytest.approx(by_plain_loop(Repeat(relay_env()), SPAoR(), 500))


def test_a_wrapper_that_plays_nothing_is_refused():
    class Stuck(gym.Wrapper):
        def step(self, action):
            return np.array([0, 1, 1]), 0, False, False, {}

    with pytest.raises(ValueError, match="played no slot"):
        measure(Stuck(relay_env()), lambda ages: [0])


def as_dict(env):
    space = spaces.Dict(ages=env.observation_space)
    return TransformObservation(env, lambda ages: {"ages": ages}, space)


@pytest.mark.parametrize(
    ("wrap", "policy"),
    [
        (lambda env: FrameStackObservation(env, 3), "MlpPolicy"),
        (lambda env: TransformAction(env, [1, 0, 2].__getitem__, None), "MlpPolicy"),
        (lambda env: AgeIndex(env, 4), "MlpPolicy"),
        (as_dict, "MultiInputPolicy"),
    ],
)
def test_a_model_plays_through_its_wrappers(wrap, policy):
    model = never_silent(untrained(PPO, wrap(relay_env()), policy))
    expected = by_plain_loop(wrap(relay_env()), lambda seen: int(model.predict(seen, deterministic=True)[0]), 150)
    assert measure(wrap(relay_env()), model, 150, 0).gap_percent == pytest.approx(expected)


def test_actions_that_a_wrapper_made_up_reach_it_as_they_are():
    env = TransformAction(relay_env(), lambda level: int(level[0] > 0), spaces.Box(-1, 1, (1,)))
    gap = measure(env, lambda ages: ages[:, 2:] - ages[:, 1:2] - 0.5, 500, 0)
    assert gap.gap_percent == pytest.approx(by_plain_loop(relay_env(), lambda ages: int(ages[1] < ages[2]), 500))


def test_a_function_of_tensors_plays_in_an_environment_of_tensors():
    class InTensors(gym.vector.VectorWrapper):
        def reset(self, **arguments):
            return torch.tensor(self.env.reset(**arguments)[0]), {}

        def step(self, actions):
            return *map(torch.tensor, self.env.step(actions)[:4]), {}

    gap = measure(InTensors(make_vec(DEFAULT, 4)), lambda ages: torch.lt(ages[:, 1], ages[:, 2]).long(), 400, 0)
    assert gap == measure(make_vec(DEFAULT, 4), lambda ages: ages[:, 1] < ages[:, 2], 400, 0)


@pytest.mark.parametrize(
    "env",
    [
        lambda: gym.wrappers.RecordEpisodeStatistics(only_broadcast(relay_env())),
        lambda: gym.wrappers.vector.RecordEpisodeStatistics(vectors(8, wrap=only_broadcast)),
        lambda: DummyVecEnv([lambda: only_broadcast(relay_env())] * 8),
    ],
)
def test_a_maskable_model_gets_the_users_own_masks(env):
    model = untrained(MaskablePPO, only_broadcast(relay_env()))
    model.policy.action_net.bias.data[1] = 100  # with our masks it would forward whenever it can
    assert measure(env(), model, 160, 0) == measure(env(), lambda ages: np.zeros(len(ages), int), 160, 0)


def test_masks_that_do_not_fit_a_wrappers_actions_are_refused():
    env = TransformAction(relay_env(), lambda action: action, spaces.Discrete(2))
    with pytest.raises(ValueError, match="action_masks method of its own"):
        measure(env, lambda ages, action_masks: action_masks.argmax(axis=1))


@pytest.mark.parametrize("kind", ["scalar", "native", "VecEnv"])
def test_a_recurrent_model_keeps_its_memory_within_an_episode_only(kind):
    class Turns:
        def predict(self, observation, state, episode_start, deterministic):
            turns = np.where(episode_start, 0, state or 0)
            return turns, 1 - turns[0]

    gap = measure(ENVS[kind](max_episode_steps=5), taking_turns(), 60, 0)
    assert gap == measure(ENVS[kind](max_episode_steps=5), Turns(), 60, 0)


@pytest.mark.parametrize("wrap", [AgeFeatures, lambda env: AgeIndex(env, 2)])
def test_an_adapter_scores_wrapped_observations_with_the_environments_masks(wrap):
    if wrap is AgeFeatures:
        policy = from_scores(lambda features: features[:, :3] * 0 + [1, 2, 3], DEFAULT)
    else:
        policy = from_q_table(np.tile([1, 2, 3], (27, 1)), DEFAULT)
    assert measure(wrap(relay_env()), policy, 300, 0) == measure(relay_env(), RPAoR(), 300, 0)


@pytest.mark.parametrize("build", [make, lambda system: make_vec(system, 2), lambda system: make_vec_env(system, 2)])
@pytest.mark.parametrize(("reads", "width"), [(False, 1), (True, 2)])
def test_only_an_agent_that_declares_it_sees_hidden_fields(build, reads, width):
    def policy(seen):
        widths.add(seen.shape[1])
        return np.zeros(len(seen), int)

    widths = set()
    policy.reads_hidden_fields = reads
    measure(build(BLIND_SENSOR), policy, 10, 0)
    assert widths == {width}


@pytest.mark.parametrize("kind", ["channels", "hidden", "mixed"])
def test_probabilities_are_sampled_on_any_system(kind):
    system = KINDS[kind]
    layout = system.layout

    def at_random(seen):
        return np.full((len(seen), *layout.action_shape, layout.choices), 1 / layout.choices)

    at_random.memoryless = True
    in_env = measure(make_vec(system, 20, max_episode_steps=-1), at_random, 30_000, 0)
    on_system = measure(system, at_random, 30_000, 1)
    assert in_env.cost_ci95 < 0.1 * in_env.average_cost
    assert in_env.average_cost == pytest.approx(on_system.average_cost, abs=in_env.cost_ci95 + on_system.cost_ci95)


def test_a_model_is_warned_of_a_forgotten_wrapper(tmp_path):
    normalised = trained(PPO, VecNormalize(AoIRelayVecEnv(1)))
    for model in (normalised, reloaded(normalised, tmp_path)):
        with pytest.warns(UserWarning, match="under VecNormalize, and this environment has none"):
            measure(relay_env(), model, 5, 0)
    with pytest.warns(UserWarning, match="the environment shows"):
        measure(relay_env(), untrained(PPO, relay_env(observation_cap=9)), 5, 0)


def test_a_model_for_observations_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="with the wrappers that it was trained behind"):
        measure(AoIRelayVecEnv(1), untrained(PPO, VecFrameStack(AoIRelayVecEnv(1), 2)))


def test_a_foreign_environment_is_refused():
    with pytest.raises(ValueError, match="environment of aoi-gym"):
        measure(gym.make("CartPole-v1"), SPAoR())


def test_the_log_is_closed_when_the_agent_fails():
    env = relay_env()
    with pytest.raises(ValueError, match=r"returned 7 at the observation \(0.0, 1.0, 1.0\)"):
        measure(env, lambda ages: [7])
    assert not env.unwrapped.slot_log.pages
