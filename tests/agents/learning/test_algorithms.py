import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer

from aoi_agents.learning.algorithms import SeededRolloutBuffer, TrainingReward, random_allowed
from aoi_gym import Action, RelaySystem
from aoi_gym.sb3 import AoIRelayVecEnv
from tiny_runs import RELAY


def test_the_training_reward_shifts_every_policy_by_the_same_amount():
    system = RelaySystem(transmit_cost=1)

    def shifts(action):
        envs = TrainingReward(AoIRelayVecEnv(4, system=system), system, centre=-3, scale=0.5)
        envs.seed(0)
        envs.reset()
        steps = [envs.step(np.full(4, action)) for _ in range(50)]
        paid = int(action != Action.O_N)
        return [2 * rewards + [info["aoi"] + paid for info in infos] for _, rewards, _, infos in steps]

    assert np.array_equal(shifts(Action.O_S), shifts(Action.O_R))
    assert np.array_equal(shifts(Action.O_S), shifts(Action.O_N))


def test_a_random_action_is_any_allowed_one_with_equal_chances():
    allowed = np.tile([True, False, True], (4000, 1))
    counts = np.bincount(random_allowed(allowed, np.random.default_rng(0).random(allowed.shape)))
    assert counts[1] == 0
    assert abs(counts[0] - 2000) < 130  # four standard deviations


def test_the_seeded_buffer_gives_the_batches_of_the_librarys_own():
    def filled(buffer_class):
        buffer = buffer_class(5, RELAY.observation_space(), RELAY.action_space(), "cpu", n_envs=3)
        rng = np.random.default_rng(0)
        for name in ("observations", "actions", "values", "log_probs", "advantages", "returns"):
            getattr(buffer, name)[:] = rng.integers(100, size=getattr(buffer, name).shape)
        buffer.full = True
        return buffer

    ours = filled(SeededRolloutBuffer)
    ours.stream = np.random.RandomState(7)
    np.random.seed(7)
    for our_batch, their_batch in zip(ours.get(4), filled(RolloutBuffer).get(4), strict=True):
        for our_values, their_values in zip(our_batch, their_batch, strict=True):
            assert torch.equal(our_values.float(), their_values)
