import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import DiscretizeObservation, RescaleObservation, StickyAction, TransformAction
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper, VecNormalize

from aoi_gym import Network, RelaySystem
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex
from systems import KINDS, SENSOR, make
from tiny_models import AGES, relay_env, reloaded, trained, transformed, untrained

DEFAULT = RelaySystem()
WAY_OUT = r".*measure\(env, agent\)"
SWAP = [1, 0, 2].__getitem__

either_learner = pytest.mark.parametrize("learner", [PPO, DQN])
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*fork:DeprecationWarning")


class Stepping(gym.Wrapper):
    """Changes what it likes without being an `ActionWrapper` or an `ObservationWrapper`."""

    def __init__(self, env, action=lambda action: action, factor=1):
        super().__init__(env)
        self._action = action
        self._factor = factor

    def step(self, action):
        observation, reward, *rest = self.env.step(self._action(action))
        return observation * self._factor, reward / 10, *rest


def assert_plays_as_itself(model, system=DEFAULT, **masks):
    states = np.tile(AGES, len(system.sources))
    expected, _ = model.predict(states.astype(np.float32), deterministic=True, **masks)
    assert (CheckedPolicy(model, system).answer(states) == expected).all()


@either_learner
@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: VecNormalize(AoIRelayVecEnv(1)), "under VecNormalize"),
        (lambda: transformed(lambda ages: ages / 10), "TransformObservation"),
        (lambda: DiscretizeObservation(relay_env(), 5), "DiscretizeObservation"),
        (lambda: RescaleObservation(relay_env(observation_cap=9), np.float32(0), np.float32(1)), "neither the ages"),
    ],
)
def test_a_saved_model_that_saw_something_else_is_refused(learner, env, message, tmp_path):
    model = reloaded(trained(learner, env()), tmp_path)
    with pytest.raises(ValueError, match=message + WAY_OUT):
        CheckedPolicy(model, DEFAULT)


def test_a_normalised_model_that_was_loaded_with_a_plain_environment_is_refused(tmp_path):
    model = reloaded(trained(PPO, VecNormalize(AoIRelayVecEnv(1))), tmp_path, env=relay_env())
    with pytest.raises(ValueError, match="under VecNormalize" + WAY_OUT):
        CheckedPolicy(model, DEFAULT)


def test_a_normalised_model_of_a_custom_system_is_refused_without_its_normaliser(tmp_path):
    model = reloaded(trained(PPO, VecNormalize(DummyVecEnv([lambda: make(SENSOR)]))), tmp_path)
    with pytest.raises(ValueError, match="under VecNormalize"):
        CheckedPolicy(model, SENSOR)


def test_normalised_rewards_are_no_obstacle():
    model = trained(PPO, VecNormalize(AoIRelayVecEnv(1), norm_obs=False))
    model.set_env(relay_env())
    assert_plays_as_itself(model)


def test_a_bare_policy_gets_a_warning():
    with pytest.warns(UserWarning, match="pass the model itself" + WAY_OUT):
        assert_plays_as_itself(untrained(PPO, relay_env()).policy)


def test_a_wrapper_that_changes_only_large_ages_is_found():
    with pytest.raises(ValueError, match="TransformObservation" + WAY_OUT):
        CheckedPolicy(trained(PPO, transformed(lambda ages: np.minimum(ages, 50))), DEFAULT)


def test_trying_a_wrapper_leaves_its_memory_alone():
    delayed = gym.wrappers.DelayObservation(relay_env(), 2)
    with pytest.raises(ValueError, match=WAY_OUT):
        CheckedPolicy(untrained(PPO, delayed), DEFAULT)
    assert not delayed.observation_queue


@either_learner
@pytest.mark.parametrize(
    ("env", "system"),
    [
        (lambda: Stepping(relay_env(), factor=3), DEFAULT),
        (lambda: Stepping(relay_env(), action=SWAP), DEFAULT),
        (lambda: TransformAction(AgeFeatures(relay_env()), SWAP, None), DEFAULT),
        (lambda: StickyAction(AgeFeatures(relay_env()), 0.3), DEFAULT),
        (lambda: Stepping(make(SENSOR), action=SWAP), SENSOR),
    ],
)
def test_a_live_model_whose_moves_a_wrapper_changed_is_refused(learner, env, system):
    with pytest.raises(ValueError, match="changed the model's actions or observations" + WAY_OUT):
        CheckedPolicy(untrained(learner, env()).learn(64), system)


def test_a_wrapper_that_changes_the_second_channel_is_found():
    env = TransformAction(make(KINDS["channels"]), lambda action: np.array([action[0], 6]), None)
    with pytest.raises(ValueError, match="changed the model's actions"):
        CheckedPolicy(untrained(PPO, env), KINDS["channels"])


@either_learner
@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("system", [DEFAULT, Network([DEFAULT] * 2)])
def test_a_wrapper_that_leaves_the_moves_alone_is_no_obstacle(learner, copies, system):
    envs = DummyVecEnv([lambda: Stepping(make(system, max_episode_steps=7))] * copies)
    assert_plays_as_itself(trained(learner, envs), system)


@either_learner
def test_a_script_may_use_the_environment_between_two_steps_of_training(learner):
    env = relay_env()
    model = trained(learner, env)
    env.reset(options={"ages": (9, 20, 30)})
    assert_plays_as_itself(model.learn(32, reset_num_timesteps=False))


def test_a_model_may_be_scored_on_other_links_than_it_was_trained_on():
    assert_plays_as_itself(trained(PPO, relay_env()), RelaySystem(1, 1, 0, 0))


def test_a_wrapper_that_holds_a_file_and_offers_no_silence_is_no_obstacle(tmp_path):
    with (tmp_path / "log").open("w") as log:
        logging = TransformAction(relay_env(), lambda action: action, gym.spaces.Discrete(2))
        logging.log = log
        assert_plays_as_itself(trained(DQN, logging))


def test_an_index_without_our_mark_is_read_with_a_warning(tmp_path):
    env = AgeIndex(relay_env(), 4)
    del env.observation_space.made_by_aoi_gym
    with pytest.warns(UserWarning, match="AgeIndex of aoi-gym 0.1"):
        CheckedPolicy(reloaded(trained(PPO, env), tmp_path), DEFAULT)
    with pytest.raises(ValueError, match="nothing shows that AgeIndex" + WAY_OUT):
        CheckedPolicy(reloaded(untrained(PPO, env), tmp_path), DEFAULT)


def only_broadcast(env):
    return ActionMasker(env, lambda _: np.array([True, False, False]))


class NeverForwards(gym.Wrapper):
    def action_masks(self):
        return self.unwrapped.action_masks() & [True, False, True]


class VecNeverForwards(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        return self.venv.step_wait()

    def env_method(self, name):
        return [masks & [True, False, True] for masks in self.venv.env_method(name)]


@pytest.mark.parametrize(
    "env",
    [
        lambda: only_broadcast(relay_env()),
        lambda: NeverForwards(relay_env()),
        lambda: AgeFeatures(only_broadcast(relay_env())),
        lambda: VecNormalize(DummyVecEnv([lambda: only_broadcast(relay_env())])),
        lambda: VecNeverForwards(AoIRelayVecEnv(2)),
        lambda: SubprocVecEnv([lambda: NeverForwards(relay_env())], "fork"),
        lambda: SubprocVecEnv([lambda: only_broadcast(AgeFeatures(relay_env()))], "fork"),
    ],
)
def test_a_model_with_masks_of_its_own_is_refused(env):
    model = trained(MaskablePPO, env())
    try:
        with pytest.raises(ValueError, match="masks of its own" + WAY_OUT):
            CheckedPolicy(model, DEFAULT)
    finally:
        model.get_env().close()


def test_a_masker_that_passed_our_masks_on_gets_only_a_warning():
    model = trained(MaskablePPO, ActionMasker(relay_env(), lambda env: env.unwrapped.action_masks()))
    with pytest.warns(UserWarning, match="masks"):
        assert_plays_as_itself(model, action_masks=DEFAULT.action_masks(AGES))


def test_a_saved_model_does_not_show_its_masks_and_gets_a_warning(tmp_path):
    model = reloaded(trained(MaskablePPO, only_broadcast(relay_env())), tmp_path)
    with pytest.warns(UserWarning, match="If an ActionMasker gave it others" + WAY_OUT):
        CheckedPolicy(model, DEFAULT)
