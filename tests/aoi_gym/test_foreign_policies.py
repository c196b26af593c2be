import itertools
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import DiscretizeObservation, RescaleObservation, TransformObservation
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from aoi_agents import DirectOnly, RPAoR, SPAoR
from aoi_gym import Network, RelaySystem, evaluate, measure, simulate
from aoi_gym.adapters import from_q_table, from_scores, one_at_a_time
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex, RecordGap
from helpers import Retry, TakeTurns

DEFAULT = RelaySystem()
AGES = np.array([ages for ages in np.ndindex(4, 9, 9) if min(ages[1:]) >= max(ages[0], 1)])
LEARNERS = {PPO: {"n_steps": 32, "batch_size": 32, "n_epochs": 1}, DQN: {"buffer_size": 100}}


def make(**arguments):
    return gym.make("aoi_gym:AoIRelay-v0", **arguments)


def transformed(change):
    return TransformObservation(env := make(), change, env.observation_space)


def trained(learner, env):
    return learner("MlpPolicy", env, seed=0, **LEARNERS[learner]).learn(32)


def reloaded(model, folder):
    model.save(folder / "model")
    return type(model).load(folder / "model")


def one_state_retry(limit):
    retry = Retry(limit)
    return one_at_a_time(lambda ages: retry(ages[None])[0])


def alternating():
    turns = itertools.cycle([0, 1])
    return lambda ages: np.full(len(ages), next(turns))


def retry_by_ages(limit):
    """Tells a failure from the ages, so that asking about one state again and again shows nothing."""
    last, failures = None, 0

    def decide(ages):
        nonlocal last, failures
        _, r, d = ages
        last, failures = (r, d), (failures + 1) * (last == (r - 1, d - 1))
        return int(r < d and failures < limit)

    return one_at_a_time(decide)


@pytest.mark.parametrize("run", [evaluate, simulate])
@pytest.mark.parametrize(
    "agent",
    [*map(Retry, (1, 2, 20)), *map(retry_by_ages, (1, 2, 20)), one_state_retry(20), alternating(), TakeTurns()],
)
def test_a_memory_is_refused(run, agent):
    with pytest.raises(ValueError, match="measure"):
        run(DEFAULT, agent)


def test_a_recurrent_model_is_refused_and_measured_with_its_state():
    model = RecurrentPPO("MlpLstmPolicy", make(), seed=0, policy_kwargs={"lstm_hidden_size": 8})
    model.policy.action_net.weight.data *= 1000
    model.policy.action_net.weight.data[2], model.policy.action_net.bias.data[2] = 0, -1000
    model.policy.action_net.weight.data[1] = -model.policy.action_net.weight.data[0]
    with pytest.raises(ValueError, match="recurrent.*measure"):
        evaluate(DEFAULT, model)

    def gap(remembers):
        env, state = RecordGap(make()), None
        observation, _ = env.reset(seed=0)
        for _ in range(60):
            action, state = model.predict(observation, state if remembers else None, deterministic=True)
            observation, *_ = env.step(action)
        return env.gap().gap_percent

    with pytest.warns(RuntimeWarning, match="too short"):
        assert measure(DEFAULT, model, 60, 0).gap_percent == pytest.approx(gap(True))
    assert gap(True) != pytest.approx(gap(False))


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: VecNormalize(AoIRelayVecEnv(1)), "under VecNormalize"),
        (lambda: transformed(lambda ages: ages / 10), "TransformObservation.*RecordGap"),
        (lambda: DiscretizeObservation(make(), 5), "DiscretizeObservation.*RecordGap"),
        (lambda: RescaleObservation(make(observation_cap=9), np.float32(0), np.float32(1)), "RecordGap"),
    ],
)
def test_a_saved_model_that_saw_something_else_is_refused(learner, env, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        evaluate(DEFAULT, reloaded(trained(learner, env()), tmp_path))


def test_a_wrapper_that_leaves_valid_ages_shows_in_the_models_environment():
    delayed = gym.wrappers.DelayObservation(make(), 2)
    with pytest.raises(ValueError, match="RecordGap"):
        evaluate(DEFAULT, PPO("MlpPolicy", delayed))
    assert not delayed.observation_queue
    with pytest.raises(ValueError, match="TransformObservation"):
        evaluate(DEFAULT, trained(PPO, transformed(lambda ages: np.minimum(ages, 50))))


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(
    "env", [make, lambda: make(observation_cap=4), lambda: AgeFeatures(make()), lambda: AgeIndex(make(), 4)]
)
def test_a_saved_model_that_we_can_read_is_read(learner, env, tmp_path):
    model, env = trained(learner, env()), env()
    seen = np.array([env.reset(options={"ages": ages})[0] for ages in AGES])
    for each in (model, reloaded(model, tmp_path)):
        assert (CheckedPolicy(each, DEFAULT).answer(AGES) == model.predict(seen, deterministic=True)[0]).all()


def test_threads_do_not_disturb_each_other():
    policy = CheckedPolicy(PPO("MlpPolicy", make(), seed=0), DEFAULT)
    batches = [AGES[start:] for start in range(100)] * 3
    with ThreadPoolExecutor(8) as threads:
        assert all((a == b).all() for a, b in zip(threads.map(policy, batches), map(policy, batches), strict=True))


def test_bfloat16():
    assert evaluate(DEFAULT, lambda ages: torch.tensor(SPAoR()(ages)).bfloat16()) == evaluate(
        DEFAULT, lambda a: SPAoR()(a)
    )


def test_the_adapters_play_the_best_allowed_action():
    module = torch.nn.Sequential(torch.nn.Linear(3, 3), torch.nn.Dropout(0.9)).double()
    module[0].weight.data[:], module[0].bias.data[:] = 0, torch.tensor([1, 2, 3])
    for policy in (
        from_scores(module, DEFAULT),
        from_scores(lambda ages: np.tile([-np.inf, 2, 3], (len(ages), 1)), DEFAULT),
        from_q_table(np.tile([1, 2, 3], (2, 3, 4, 1)), DEFAULT),
        from_q_table(np.tile([1, 2, 3], (27, 1)), DEFAULT),
        one_at_a_time(lambda ages: RPAoR()(ages)),
    ):
        assert (policy(AGES) == RPAoR()(AGES)).all()
    assert module[1].training
    assert (from_q_table({}, DEFAULT)(AGES) == DirectOnly()(AGES)).all()
    assert (from_scores(module, DEFAULT, masked=False)(AGES) == 2).all()
    with pytest.raises(ValueError, match="from_scores"):
        evaluate(DEFAULT, module)
    with pytest.raises(ValueError, match="NaN"):
        from_scores(lambda ages: ages * np.nan, DEFAULT)(AGES)


def test_an_answer_that_depends_on_the_rest_of_the_batch_is_refused():
    with pytest.raises(ValueError, match="other states in the batch"):
        evaluate(DEFAULT, lambda ages: (ages[:, 2] > ages[:, 2].mean()).astype(int))
    with pytest.raises(ValueError, match="other states in the batch"):
        evaluate(DEFAULT, from_scores(lambda ages: ages - ages.mean(axis=0), DEFAULT))


class Stepping(gym.Wrapper):
    def __init__(self, env, action=lambda action: action, factor=1):
        super().__init__(env)
        self._action, self._factor = action, factor

    def step(self, action):
        observation, reward, *rest = self.env.step(self._action(action))
        return observation * self._factor, reward / 10, *rest


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(
    "env",
    [
        lambda: Stepping(make(), factor=3),
        lambda: Stepping(make(), action=[1, 0, 2].__getitem__),
        lambda: gym.wrappers.TransformAction(AgeFeatures(make()), [1, 0, 2].__getitem__, None),
        lambda: gym.wrappers.StickyAction(AgeFeatures(make()), 0.3),
    ],
)
def test_a_live_model_whose_moves_a_wrapper_changed_is_refused(learner, env):
    with pytest.raises(ValueError, match="changed the model's actions or observations.*RecordGap"):
        evaluate(DEFAULT, trained(learner, env()))


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("system", [DEFAULT, Network([DEFAULT] * 2)])
def test_a_wrapper_that_leaves_the_moves_alone_is_no_obstacle(learner, copies, system):
    name, options = ("AoIRelay-v0", {}) if system is DEFAULT else ("AoINetwork-v0", {"network": system})
    envs = DummyVecEnv([lambda: Stepping(gym.make(name, max_episode_steps=7, **options))] * copies)
    CheckedPolicy(trained(learner, envs), system)


def test_a_function_of_one_state_is_pointed_to_its_adapter():
    for run in (evaluate, measure):
        with pytest.raises((IndexError, ValueError), match="one_at_a_time"):
            run(DEFAULT, lambda ages: 1 if ages[1] < ages[2] else 0)


def test_predict_may_take_its_memory_by_keyword_alone():
    class ByKeyword(TakeTurns):
        def predict(self, observation, *, state, episode_start, deterministic):
            return super().predict(observation, state)

    assert measure(DEFAULT, ByKeyword(), 3000, 0) == measure(DEFAULT, TakeTurns(), 3000, 0)


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_script_may_use_the_environment_between_two_steps_of_training(learner):
    model = trained(learner, env := make())
    env.reset(options={"ages": (9, 20, 30)})
    CheckedPolicy(model.learn(32, reset_num_timesteps=False), DEFAULT)


def test_harmless_oddities_are_no_obstacle(tmp_path):
    with (tmp_path / "log").open("w") as log:
        logging = gym.wrappers.TransformAction(make(), lambda action: action, gym.spaces.Discrete(2))  # never silent
        logging.log = log
        CheckedPolicy(trained(DQN, logging), DEFAULT)
    model = trained(PPO, VecNormalize(AoIRelayVecEnv(1), norm_obs=False))
    model.set_env(make())
    CheckedPolicy(model, DEFAULT)

    class WithEmptyInfo:
        observation_space = make().observation_space

        def predict(self, observation, deterministic):
            return np.zeros(len(observation), int), {}

    assert evaluate(DEFAULT, WithEmptyInfo()).average_aoi == pytest.approx(5.25)


@pytest.mark.parametrize("table", [{("0", "1", "1"): [0, 1, 2]}, {(0, 1, 1): {0: 1, 1: 2, 2: 0}}])
def test_a_q_table_that_would_never_match_is_refused(table):
    with pytest.raises(ValueError, match="Q-table"):
        from_q_table(table, DEFAULT)
