import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import NormalizeObservation, NormalizeReward
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

from aoi_gym import RelaySystem, measure
from aoi_gym.sb3 import AoIRelayVecEnv
from systems import make_vec
from tiny_models import never_silent, relay_env, trained

pytestmark = pytest.mark.filterwarnings("ignore:measure. :RuntimeWarning", "ignore:.*fork:DeprecationWarning")


def normalised():
    return NormalizeReward(NormalizeObservation(relay_env()))


def native_vector():
    wrappers = gym.wrappers.vector
    return wrappers.NormalizeReward(wrappers.NormalizeObservation(make_vec(RelaySystem(), 2)))


def of_scalar(env):
    return [env.get_wrapper_attr("obs_rms"), env.get_wrapper_attr("return_rms")]


def of_each(env):
    return [*env.get_attr("obs_rms"), *env.get_attr("return_rms")]


CASES = {
    "scalar": (normalised, of_scalar),
    "vector": (native_vector, lambda env: [env.return_rms, env.env.obs_rms]),
    "sync": (lambda: gym.vector.SyncVectorEnv([normalised] * 2), of_each),
    "async": (lambda: gym.vector.AsyncVectorEnv([normalised] * 2, context="fork"), of_each),
    "VecNormalize": (lambda: VecMonitor(VecNormalize(AoIRelayVecEnv(2))), lambda env: [env.obs_rms, env.ret_rms]),
    "DummyVecEnv": (lambda: DummyVecEnv([normalised] * 2), of_each),
    "SubprocVecEnv": (lambda: SubprocVecEnv([normalised] * 2, start_method="fork"), of_each),
}


def broadcast(observations):
    return np.zeros(len(observations), int)


def train_the_normalisers(env):
    env.reset()
    for _ in range(5):
        env.step(np.zeros(env.num_envs, int) if hasattr(env, "num_envs") else 0)


@pytest.mark.parametrize("case", CASES)
def test_statistics_stand_still_during_a_measurement_and_go_on_after_it(case):
    build, statistics_of = CASES[case]

    def values():
        return [(each.count, each.mean.tolist(), each.var.tolist()) for each in statistics_of(env)]

    def checking(observations):
        assert values() == before
        return broadcast(observations)

    env = build()
    try:
        train_the_normalisers(env)
        before = values()
        measure(env, checking, 10, 0)
        assert values() == before
        train_the_normalisers(env)
        assert all(now[0] > then[0] for now, then in zip(values(), before, strict=True))
    finally:
        env.close()


def test_statistics_come_back_when_the_agent_fails():
    env = normalised()
    train_the_normalisers(env)
    own = of_scalar(env)
    with pytest.raises(ZeroDivisionError):
        measure(env, lambda observations: 1 / 0)
    assert all(now is then for now, then in zip(of_scalar(env), own, strict=True))


def test_a_normaliser_that_has_seen_nothing_gets_a_warning():
    with pytest.warns(UserWarning, match="has seen none yet"):
        measure(normalised(), broadcast, 10, 0)


def test_a_bare_policy_scores_as_its_model_in_the_normalised_environment():
    env = VecNormalize(AoIRelayVecEnv(1))
    model = never_silent(trained(PPO, env))
    assert measure(env, model.policy, 200, 0) == measure(env, model, 200, 0)
    assert measure(env, model.policy, 200, 0) != measure(AoIRelayVecEnv(1), model.policy, 200, 0)
