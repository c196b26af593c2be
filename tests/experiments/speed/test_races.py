from collections import Counter
from functools import partial

import pytest
from gymnasium.envs.classic_control.cartpole import CartPoleEnv, CartPoleVectorEnv
from stable_baselines3.common.vec_env import VecEnv

from aoi_experiments.speed import races, sensor
from aoi_gym import AoICustomEnv, AoINetworkEnv, AoIRelayEnv, AoIRelayVectorEnv
from aoi_gym.envs.vector import BatchedVectorEnv

STEPPED = (AoIRelayEnv, AoINetworkEnv, AoICustomEnv, BatchedVectorEnv, VecEnv, CartPoleEnv, CartPoleVectorEnv)


@pytest.mark.parametrize(
    "make_race",
    [
        races.scalar_step,
        races.scalar_network_step,
        races.recorded_scalar_step,
        races.scalar_custom_step,
        races.vector_step,
        partial(races.vector_custom_step, "the sensor", sensor.system),
        races.vec_env_step,
        races.vector_network_step,
        partial(races.recorded_step, "recorded", partial(AoIRelayVectorEnv, 4)),
    ],
)
def test_both_sides_of_a_race_make_the_steps_that_it_counts(make_race, monkeypatch):
    for constant, steps in {"_SCALAR_STEPS": 3, "_VECTOR_STEPS": 4, "_VEC_ENV_STEPS": 5}.items():
        monkeypatch.setattr(races, constant, steps)
    steps = Counter()

    def counted(step):
        def counted_step(env, action):
            steps[env] += 1
            return step(env, action)

        return counted_step

    for kind in STEPPED:
        monkeypatch.setattr(kind, "step", counted(kind.step))
    race = make_race()
    for side in (race.ours, race.peer):
        steps.clear()
        side()
        assert set(steps.values()) == {race.calls}
