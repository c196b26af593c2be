"""Sampled averages for any policy, with an interval that allows for the correlation between slots."""

from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, Ages, Model, Network, RelaySystem, as_network
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling.intervals import BATCHES, student_interval
from aoi_gym.sampling.networks import NetworkSimulation, summarise
from aoi_gym.sampling.runner import Runner
from aoi_gym.sampling.runs import MAX_SLOTS, run_policy
from aoi_gym.support import checks, compiled

MAX_PATH = 10**7


@dataclass(frozen=True)
class SamplePath:
    """Row t holds the ages in which `actions[t]` was chosen, and what that slot brought."""

    ages: Ages
    actions: NDArray[np.int64]
    arrival: NDArray[np.bool_]
    relay_received: NDArray[np.bool_]
    destination_received: NDArray[np.bool_]


@dataclass(frozen=True)
class Simulation:
    """Averages over one run from the start state. The `ci95` values are half-widths, by batch means."""

    average_aoi: float
    ci95: float
    average_cost: float
    cost_ci95: float
    transmit_rate: float
    slots: int
    path: SamplePath | None = field(default=None, repr=False, compare=False)


@overload
def simulate(
    system: RelaySystem, policy: Any, slots: int = ..., seed: int | None = ..., *, path: int | bool = ...
) -> Simulation: ...
@overload
def simulate(system: Network, policy: Any, slots: int = ..., seed: int | None = ...) -> NetworkSimulation: ...
def simulate(
    system: Model, policy: Any, slots: int = 10**6, seed: int | None = None, *, path: int | bool = 0
) -> Simulation | NetworkSimulation:
    """Runs a policy of the ages for `slots` slots, in constant memory. `measure` runs any other agent.

    A seed gives the arrivals and fades that it gives the environment, whatever the policy.
    `path` is how many of one source's first slots to return as a sample path, or True for all.
    """
    as_network(system)
    slots, seed = checks.whole("slots", slots, 1, MAX_SLOTS), checks.seed(seed)
    kept = min(slots, checks.whole("path", slots * path if isinstance(path, bool) else path, 0, MAX_PATH))
    checked = CheckedPolicy(policy, system)
    if not isinstance(system, Network):
        return _simulate_one(system, checked, slots, seed, kept)
    if kept:
        raise ValueError("a network has no sample path here; step AoINetwork-v0 to record one")
    return summarise(system, run_policy(system, checked, slots, seed))


def _simulate_one(system: RelaySystem, checked: CheckedPolicy, slots: int, seed: int | None, kept: int) -> Simulation:
    runner = Runner(system, checked, seed, lumped=checked.ignores_stale_relay and not kept)
    edges = np.linspace(0, slots, min(BATCHES, slots) + 1).astype(np.int64)
    sums, done = np.zeros((len(edges) - 1, 2)), 0
    path_ages, path_actions = np.empty((kept + 1, 3), np.int64), np.empty(kept, np.int64)
    for batch, end in enumerate(edges[1:].tolist()):
        while done < end:
            states, ages, actions = runner.run(end - done)
            sums[batch] += _totals(states, ages, actions)
            if (wanted := min(kept - done, len(actions))) > 0:
                path_ages[done : done + wanted + 1] = ages[states[: wanted + 1]]
                path_actions[done : done + wanted] = actions[:wanted]
            done += len(actions)

    def estimate(price: float) -> tuple[float, float]:
        totals = sums @ (1, price)
        return float(totals.sum() / slots), student_interval(totals / np.diff(edges))

    rate = float(sums[:, 1].sum() / slots)
    sample = _as_path(path_ages, path_actions) if kept else None
    return Simulation(*estimate(0), *estimate(system.transmit_cost), rate, slots, sample)


def _as_path(ages: Ages, actions: NDArray[np.int64]) -> SamplePath:
    before, after = ages[:-1], ages[1:]
    no_older = after <= before
    return SamplePath(before, actions, no_older[:, 0], no_older[:, 1], no_older[:, 2])


@compiled
def _totals(states: NDArray[np.int32], ages: Ages, actions: NDArray[np.int8]) -> tuple[int, int]:
    """The summed age after each slot, and the number of transmissions."""
    age = 0
    for state in states[1:]:
        age += ages[np.uint32(state), 2]
    return age, np.sum(actions != O_N)
