import numpy as np
import pytest

from aoi_agents import RandomAgent, RatioAoR, SPAoR
from aoi_gym import AoIRelayEnv, RelaySystem, simulate
from aoi_gym.sampling import state_machine

pytestmark = pytest.mark.filterwarnings("ignore:simulate")


def erratic(ages):
    """No guess from a similar state can predict this."""
    return (ages @ (7, 13, 29)) % 11 % 3


def silent(ages):
    return np.full(len(ages), 2)


@pytest.mark.parametrize("policy", [SPAoR(), RatioAoR(0.3), erratic, silent])
@pytest.mark.parametrize("system", [RelaySystem(transmit_cost=2), RelaySystem(0.1, 0.3, 0, 0.3)])
def test_it_takes_the_path_of_the_environment(monkeypatch, system, policy):
    monkeypatch.setattr(state_machine, "_DRAWN_AT_ONCE", 700)  # small, so that refills and forgetting happen too
    monkeypatch.setattr(state_machine, "_MAX_STATES", 2**12)
    run = simulate(system, policy, 5000, seed=7, path=True)
    path = run.path
    assert (path.actions == policy(path.ages)).all()

    env = AoIRelayEnv(system=system)
    observation, _ = env.reset(seed=7)
    rewards = []
    for slot, action in enumerate(path.actions):
        assert (observation == path.ages[slot]).all()
        observation, reward, _, _, info = env.step(action)
        for key in ("arrival", "relay_received", "destination_received"):
            assert info[key] == getattr(path, key)[slot]
        rewards.append(reward)
    delivers = path.destination_received[-1000:].any()
    assert run.average_cost == (pytest.approx(-np.mean(rewards), rel=1e-12) if delivers else np.inf)
    assert run.transmit_rate == np.mean(path.actions != 2)


def test_merging_a_stale_relay_changes_no_result():
    assert simulate(RelaySystem(), SPAoR(), 5000, seed=7) == simulate(RelaySystem(), SPAoR(), 5000, seed=7, path=True)


def test_a_randomised_policy_gets_its_chances():
    actions = simulate(RelaySystem(), RandomAgent(), 300_000, 1, path=True).path.actions
    assert np.bincount(actions) / 300_000 == pytest.approx([1 / 3] * 3, abs=0.005)


def test_coins_do_not_change_the_arrivals():
    random, sure = (simulate(RelaySystem(), policy, 300_000, 1, path=True) for policy in (RandomAgent(), SPAoR()))
    assert (random.path.arrival == sure.path.arrival).all()
