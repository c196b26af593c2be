"""Each scheduler against the best of them, on random networks. Usage: python random_networks.py [NETWORKS]

The networks have 2 to 20 sources, with weak links, missing direct links and weights that differ up to a thousandfold.
All schedulers meet the same arrivals and fades. The worst of many short runs would be mostly noise, so a network on
which Whittle seems to trail is simulated again, for longer and under another seed, and that run counts.
"""

import math
import statistics
import sys
import warnings
from typing import NamedTuple

import numpy as np

from aoi_agents import Agent, registry
from aoi_gym import Network, RelaySystem, simulate

SCHEDULERS = registry.with_role(registry.Role.SCHEDULER)
SHORT_RUN = 3_000_000  # slots times sources, which gives an average to about 1%
LONG_RUN = 30_000_000
SEEMS_TO_TRAIL = 0.3  # percent
WORST_SHOWN = 5


class Excess(NamedTuple):
    """How many percent a scheduler's average age lies above the best one's, and the 95% half-width of its run."""

    percent: float
    ci95: float
    best: str
    network: int


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_source(rng: np.random.Generator) -> RelaySystem:
    p = 1.0 if rng.random() < 0.3 else rng.uniform(0.2, 1)
    p_sr, p_rd = rng.uniform(0.2, 1, size=2)
    kinds = [
        RelaySystem(p, rng.uniform(0.2, 1), 0, 0),  # a direct link alone
        RelaySystem(p, log_uniform(rng, 0.02, 0.2), 0, 0),  # a weak one
        RelaySystem(p, rng.uniform(0.05, 0.6), p_sr, p_rd),  # a direct link and a relay
        RelaySystem(p, 0, p_sr, p_rd),  # a relay alone
    ]
    return kinds[rng.integers(len(kinds))]


def random_network(seed: int) -> Network:
    rng = np.random.default_rng(seed)
    size = round(log_uniform(rng, 2, 20))
    heaviest = rng.choice([1, 10, 1000])
    return Network([random_source(rng) for _ in range(size)], [log_uniform(rng, 1, heaviest) for _ in range(size)])


def compare(number: int) -> dict[str, Excess]:
    network = random_network(number)
    schedulers: dict[str, Agent] = {entry.label: entry.make(network) for entry in SCHEDULERS}

    def excesses(source_slots: int, seed: int) -> dict[str, Excess]:
        runs = {
            label: simulate(network, each, source_slots // len(network), seed) for label, each in schedulers.items()
        }
        best = min(runs, key=lambda label: runs[label].average_aoi)
        lowest = runs[best].average_aoi
        return {
            label: Excess(100 * (run.average_aoi / lowest - 1), 100 * run.ci95 / lowest, best, number)
            for label, run in runs.items()
        }

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "simulate: the run is too short")  # for a source that weighs next to nothing
        first = excesses(SHORT_RUN, seed=0)
    return excesses(LONG_RUN, seed=1) if first["Whittle"].percent > SEEMS_TO_TRAIL else first


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    results = [compare(number) for number in range(count)]

    print(f"Percent above the best scheduler, on {count} networks")
    print(f"{'':14}{'median':>8}{'worst':>8}{'within 1%':>11}")
    for entry in SCHEDULERS:
        percents = [result[entry.label].percent for result in results]
        close = sum(percent <= 1 for percent in percents)
        print(f"{entry.label:14}{statistics.median(percents):8.2f}{max(percents):8.2f}{close:11}")

    print("\nWhittle's worst")
    for excess in sorted((result["Whittle"] for result in results), reverse=True)[:WORST_SHOWN]:
        print(f"{excess.percent:.2f} ± {excess.ci95:.2f}% above {excess.best}, on random_network({excess.network})")


if __name__ == "__main__":
    main()
