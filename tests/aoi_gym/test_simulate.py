import tracemalloc

import numpy as np
import pytest

from aoi_agents import RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import AoIRelayEnv, RelaySystem, simulate, theory
from aoi_gym.sampling import state_machine


def erratic(ages):
    """No guess from a similar state can predict this."""
    return (ages @ (7, 13, 29)) % 11 % 3


@pytest.mark.parametrize("policy", [SPAoR(), RatioAoR(0.3), erratic, lambda ages: np.full(len(ages), 2)])
@pytest.mark.parametrize("system", [RelaySystem(transmit_cost=2), RelaySystem(0.1, 0.3, 0, 0.3)])
def test_it_walks_the_path_of_the_environment(monkeypatch, system, policy):
    monkeypatch.setattr(state_machine, "_DRAWN_AT_ONCE", 700)  # small, so that refills and forgetting happen too
    monkeypatch.setattr(state_machine, "_MAX_STATES", 2**12)
    run = simulate(system, policy, 5000, seed=7, path=True)
    env, rewards, path = AoIRelayEnv(system=system), [], run.path
    observation, _ = env.reset(seed=7)
    assert (path.actions == policy(path.ages)).all()
    for slot, action in enumerate(path.actions):
        assert (observation == path.ages[slot]).all()
        observation, reward, _, _, info = env.step(action)
        assert all(
            info[key] == getattr(path, key)[slot] for key in ("arrival", "relay_received", "destination_received")
        )
        rewards.append(reward)
    delivers = path.destination_received[-1000:].any()
    assert run.average_cost == (pytest.approx(-np.mean(rewards), rel=1e-12) if delivers else np.inf)
    assert run.transmit_rate == np.mean(path.actions != 2)
    assert simulate(system, policy, 5000, seed=7) == run


def test_a_randomised_policy_is_reproducible_and_meets_the_same_arrivals():
    runs = [
        simulate(RelaySystem(), policy, 300_000, 1, path=True) for policy in (RandomAgent(), RandomAgent(), SPAoR())
    ]
    assert runs[0] == runs[1] != simulate(RelaySystem(), RandomAgent(), 300_000, 2)
    assert (runs[0].path.arrival == runs[2].path.arrival).all()
    assert np.bincount(runs[0].path.actions) / 300_000 == pytest.approx([1 / 3] * 3, abs=0.005)


def test_the_interval_covers_about_95_percent():
    system = RelaySystem()
    runs = [simulate(system, RPAoR(), 30_000, seed) for seed in range(300)]
    covered = np.mean([abs(run.average_aoi - theory.rp_average_aoi(system)) <= run.ci95 for run in runs])
    assert 0.91 <= covered <= 0.985


def test_memory_does_not_grow_with_the_slots():
    def peak(slots):
        tracemalloc.start()
        simulate(RelaySystem(), SPAoR(), slots, seed=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(10**7) < peak(10**5) + 2**20


def test_short_runs_and_bad_input():
    assert simulate(RelaySystem(1, 1, 1, 1), SPAoR(), 1).average_aoi == 1
    assert len(simulate(RelaySystem(), SPAoR(), 1e4, path=12).path.ages) == 12
    for arguments in ({"slots": 0}, {"slots": 10**15}, {"seed": -1}, {"path": 10**9}):
        with pytest.raises(ValueError, match=next(iter(arguments))):
            simulate(RelaySystem(), SPAoR(), **arguments)
