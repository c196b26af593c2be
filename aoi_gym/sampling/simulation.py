"""Sampled averages of any policy on any system, with an interval that allows for the correlation between slots."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np

from aoi_gym.model import Actions, Ages, Flags, Floats, RelaySystem, States, System, check_system
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling.intervals import BatchMeans
from aoi_gym.sampling.outages import Outages
from aoi_gym.sampling.rollouts import MAX_SLOTS, Rollout, run_policy
from aoi_gym.sampling.slots import Slots
from aoi_gym.support import checks, compiled

MAX_PATH = 10**7  # slots, at about 40 bytes each


@dataclass(frozen=True)
class SamplePath:
    """Row t holds the ages in which `actions[t]` was chosen, and what that slot brought."""

    ages: Ages
    actions: Actions
    arrival: Flags
    relay_received: Flags
    destination_received: Flags


@dataclass(frozen=True)
class Simulation:
    """The averages of a run. On a network they are weighted means over the sources.

    Attributes:
        average_aoi: The mean age at D. NaN where the cost is no age, that is, with any custom source.
        ci95: The half-width of its 95% interval. Infinite where `note` gives a reason.
        average_cost: The mean cost of a slot.
        cost_ci95: The half-width of its 95% interval. Infinite where `note` gives a reason.
        transmit_rate: The share of the slots in which a channel was in use, as a mean over the channels.
        slots: How many were counted.
        path: The first slots of one relay, if they were asked for.
        source_aoi: Each source's own mean age at D. NaN for a custom source.
        source_share: The share of the slots in which each source, or its relay, sent.
        starved: The sources that are no longer served. Their averages, and the system's, are infinite.
        note: Why there is no interval, if so.

    >>> from aoi_gym import RelaySystem
    >>> run = simulate(RelaySystem(), lambda ages: np.zeros(len(ages), int), slots=100_000, seed=0)
    >>> round(run.average_aoi), run.transmit_rate
    (5, 1.0)
    """

    average_aoi: float
    ci95: float
    average_cost: float
    cost_ci95: float
    transmit_rate: float
    slots: int
    path: SamplePath | None = field(default=None, repr=False, compare=False)
    source_aoi: tuple[float, ...] = field(default=(), repr=False)
    source_share: tuple[float, ...] = field(default=(), repr=False)
    starved: tuple[int, ...] = ()
    note: str | None = None


NetworkSimulation = Simulation
"""Another name for `Simulation`."""


def simulate(
    system: System, policy: object, slots: int = 10**6, seed: int | None = None, *, path: int | bool = 0
) -> Simulation:
    """Runs a policy that has no memory, and returns its averages. `measure` runs any other agent.

    The memory needed does not grow with the slots. A policy that is called from Python plays many copies of a network
    or a custom system side by side, each after a warm-up. If it stops delivering, or the run is too short for an
    interval, the result's `note` and a RuntimeWarning say so.

    Args:
        system: A `RelaySystem`, a `CustomSystem` or a `Network`.
        policy: A function from a batch of observations to actions or probabilities, an agent, or a
            Stable-Baselines3 model.
        slots: How many to count.
        seed: Where one copy runs, it gives the arrivals and fades that it gives the environment.
        path: How many of a `RelaySystem`'s first slots to return as a sample path, or True for all.

    Returns:
        A `Simulation`.

    Raises:
        ValueError: An argument or an answer of the policy is not valid.
        NotMemorylessError: The policy has a memory.

    >>> from aoi_gym import RelaySystem
    >>> run = simulate(RelaySystem(p=1, p_sd=0.5), lambda ages: np.zeros(len(ages), int), slots=10**5, seed=0)
    >>> round(run.average_aoi, 1), run.transmit_rate
    (2.0, 1.0)
    """
    check_system(system)
    slots = checks.whole("slots", slots, 1, MAX_SLOTS)
    seed = checks.seed(seed)
    path_length = _path_length(system, path, slots)
    rollout = run_policy(system, CheckedPolicy(policy, system), slots, seed, exact_states=path_length > 0)
    totals = _Totals(system, rollout, path_length)
    for stretch in rollout.stretches:
        totals.add(stretch)
    result = totals.result()
    if result.note:
        warnings.warn(f"simulate: {result.note}", RuntimeWarning, stacklevel=2)
    return result


def _path_length(system: System, path: int | bool, slots: int) -> int:
    if isinstance(path, bool):
        path = slots if path else 0
    length = min(slots, checks.whole("path", path, 0, MAX_PATH))
    if length and not isinstance(system, RelaySystem):
        raise ValueError("only a RelaySystem has a sample path here; step the system's environment to record one")
    return length


class _Totals:
    """Adds up a rollout."""

    def __init__(self, system: System, rollout: Rollout, path_length: int) -> None:
        layout = system.layout
        self._system = system
        self._outages = Outages(system, rollout.copies)
        self._costs = BatchMeans(rollout.copies, rollout.length)
        self._aoi = BatchMeans(rollout.copies, rollout.length)
        self._cost_is_one_age = layout.relays_only and len(system.sources) == 1 and not layout.transmit_costs.any()
        self._last_columns = layout.first_column[1:] - 1  # a relay's last field is its d
        self._summed_ages = np.zeros(len(system.sources))
        self._sent = np.zeros(len(system.sources), np.int64)
        self._path_left = path_length
        self._path: list[Slots] = []

    def add(self, stretch: Slots) -> None:
        layout = self._system.layout
        self._outages.add(stretch)
        self._costs.add(stretch.costs)
        if not self._cost_is_one_age:  # which spares a tenth of the time
            aoi = np.empty(stretch.costs.shape)
            states = stretch.after.reshape(-1, layout.width)
            _add_ages(states, self._last_columns, layout.shares, self._summed_ages, aoi.reshape(-1))
            self._aoi.add(aoi)
        _count_senders(stretch.actions.reshape(-1, layout.channels), layout.sender, self._sent)
        if self._path_left:
            self._path.append(Slots._make(part[: self._path_left, 0] for part in stretch))
            self._path_left -= len(self._path[-1].actions)

    def result(self) -> Simulation:
        system = self._system
        slots = self._costs.count
        if self._cost_is_one_age:
            self._aoi = self._costs
            self._summed_ages[0] = self._costs.total
        starved, note = self._outages.verdict(self._costs.batch_length)

        def estimate(series: BatchMeans) -> tuple[float, float]:
            mean, interval = series.estimate()
            return math.inf if starved else mean, math.inf if note else interval

        average_cost, cost_ci95 = estimate(self._costs)
        average_aoi, ci95 = estimate(self._aoi) if system.layout.relays_only else (math.nan, math.nan)
        source_aoi = self._summed_ages / slots
        source_aoi[list(starved)] = math.inf
        source_aoi[[not source.is_relay for source in system.sources]] = math.nan
        return Simulation(
            average_aoi=average_aoi,
            ci95=ci95,
            average_cost=average_cost,
            cost_ci95=cost_ci95,
            transmit_rate=int(self._sent.sum()) / (slots * system.channels),
            slots=slots,
            path=_sample_path(self._path) if self._path else None,
            source_aoi=tuple(source_aoi.tolist()),
            source_share=tuple((self._sent / slots).tolist()),
            starved=starved,
            note=note,
        )


def _sample_path(stretches: list[Slots]) -> SamplePath:
    before, actions, after, _ = (np.concatenate(parts) for parts in zip(*stretches, strict=True))
    arrival, relay_received, destination_received = (after <= before).T  # an age that does not grow was renewed
    return SamplePath(before, actions, arrival, relay_received, destination_received)


@compiled
def _add_ages(states: States, columns: States, shares: Floats, summed: Floats, weighted: Floats) -> None:
    """Adds each source's ages to `summed`, and writes each state's weighted mean age into `weighted`."""
    for source in range(len(columns)):
        ages = states[:, columns[source]]
        share = shares[source]
        total = 0
        for row in range(len(ages)):
            total += ages[row]
            weighted[row] = share * ages[row] + (weighted[row] if source else 0.0)
        summed[source] += total


@compiled
def _count_senders(actions: Actions, sender: States, sent: States) -> None:
    """Adds the slots in which each source sent. One that two channels name sends once."""
    if len(sent) == 1 and actions.shape[1] == 1:  # a plain count, which is ten times as quick
        silence = len(sender) - 1
        count = 0
        for action in actions.ravel():
            count += action != silence
        sent[0] += count
        return
    counts = np.zeros(len(sent) + 1, np.int64)
    last_sent = np.full(len(sent) + 1, -1)
    for row in range(len(actions)):
        for channel in range(actions.shape[1]):
            source = sender[actions[row, channel]]
            counts[source] += last_sent[source] != row
            last_sent[source] = row
    sent += counts[:-1]
