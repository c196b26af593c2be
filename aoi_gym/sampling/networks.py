"""`simulate` for a network: the weighted average, and what each source gets."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Ages, Network, prices_of, shares_of
from aoi_gym.sampling.intervals import BatchMeans
from aoi_gym.sampling.outages import Outages
from aoi_gym.sampling.runs import Run
from aoi_gym.support import compiled


@dataclass(frozen=True)
class NetworkSimulation:
    """Weighted means over the sources. The `ci95` values are half-widths, and infinite where `note` gives a reason."""

    average_aoi: float
    ci95: float
    average_cost: float
    cost_ci95: float
    transmit_rate: float
    slots: int
    source_aoi: tuple[float, ...] = field(repr=False)
    """Each source's own average age."""
    source_share: tuple[float, ...] = field(repr=False)
    """The share of the slots in which each source or its relay sent."""
    starved: tuple[int, ...] = ()
    """The sources that are no longer served. Their averages, and the network's, are infinite."""
    note: str | None = None


def summarise(network: Network, run: Run) -> NetworkSimulation:
    count, shares = len(network), shares_of(network)
    prices = prices_of(network)
    aoi, cost, outages = BatchMeans(run.copies), BatchMeans(run.copies), Outages(network, run.copies)
    summed_ages, sent = np.zeros(count), np.zeros(count + 1)
    for before, actions, after in run.stretches:
        weighted = _weigh(after, shares, summed_ages)
        aoi.add(weighted)
        cost.add(weighted + prices[actions])
        outages.add(before, after)
        sent += np.bincount(actions.ravel() // 2, minlength=count + 1)
    starved, note = outages.verdict(aoi.batch_length)
    summed_ages[list(starved)] = math.inf
    if note:
        warnings.warn(f"simulate: {note}", RuntimeWarning, stacklevel=3)

    def estimate(series: BatchMeans) -> tuple[float, float]:
        mean, interval = series.estimate()
        return math.inf if starved else mean, math.inf if note else interval

    own_aoi, own_share = (tuple((sums / aoi.count).tolist()) for sums in (summed_ages, sent[:count]))
    rate = 1 - float(sent[count]) / aoi.count
    return NetworkSimulation(*estimate(aoi), *estimate(cost), rate, aoi.count, own_aoi, own_share, starved, note)


@compiled
def _weigh(ages: Ages, shares: NDArray[np.float64], summed: NDArray[np.float64]) -> NDArray[np.float64]:
    """The weighted age in each slot and copy. Each source's own goes into `summed`."""
    weighted = np.empty(ages.shape[:2])
    for slot in range(ages.shape[0]):
        for copy in range(ages.shape[1]):
            total = 0.0
            for source in range(len(shares)):
                summed[source] += ages[slot, copy, 3 * source + 2]
                total += shares[source] * ages[slot, copy, 3 * source + 2]
            weighted[slot, copy] = total
    return weighted
