"""How often the 95% intervals cover the exact gap, and how wide they are. Usage: python interval_coverage.py [SEEDS]"""

import statistics
import sys
from typing import NamedTuple

import numpy as np

from aoi_agents import Agent, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import Action, RelaySystem, evaluate, measure, simulate, solve
from aoi_gym.model import Actions, Ages

SLOTS = 200_000
SLOTS_WITH_MEMORY = 10_000  # such an agent is asked slot by slot
RETRY_TWICE_AOI = 5.028954  # on the default system, from the chain of the ages and the count


class Interval(NamedTuple):
    """A gap in percent."""

    centre: float
    half_width: float


class RetryTwice:
    """Forwards when R has news, but not three times in a row."""

    def __init__(self) -> None:
        self.forwards = 0

    def __call__(self, ages: Ages) -> Actions:
        _, r, d = ages[0].tolist()
        if r < d and self.forwards < 2:
            self.forwards += 1
            return np.array([Action.O_R])
        self.forwards = 0
        return np.array([Action.O_S])


def measured(system: RelaySystem, agent: Agent | RetryTwice, slots: int, seed: int) -> Interval:
    gap = measure(system, agent, slots, seed)
    return Interval(gap.gap_percent, gap.ci95)


def simulated(system: RelaySystem, agent: Agent, optimum: float, seed: int) -> Interval:
    run = simulate(system, agent, SLOTS, seed)
    return Interval(100 * (run.average_aoi / optimum - 1), 100 * run.ci95 / optimum)


def coverage(intervals: list[Interval], exact: float) -> float:
    return statistics.fmean(abs(centre - exact) <= half_width for centre, half_width in intervals)


def median_width(intervals: list[Interval]) -> float:
    return statistics.median(interval.half_width for interval in intervals)


def report_memoryless(name: str, system: RelaySystem, agent: Agent, seeds: range) -> None:
    best = solve(system)
    exact = best.gap_percent(evaluate(system, agent).average_aoi)
    by_regret = [measured(system, agent, SLOTS, seed) for seed in seeds]
    by_age = [simulated(system, agent, best.average_aoi, seed) for seed in seeds]
    print(
        f"{name}, p = {system.p}: gap {exact:.3f}%, measure covers {coverage(by_regret, exact):.1%}, "
        f"simulate covers {coverage(by_age, exact):.1%} "
        f"and is {median_width(by_age) / median_width(by_regret):.1f} times as wide",
        flush=True,
    )


def report_retry_twice(seeds: range) -> None:
    system = RelaySystem()
    exact = solve(system).gap_percent(RETRY_TWICE_AOI)
    by_regret = [measured(system, RetryTwice(), SLOTS_WITH_MEMORY, seed) for seed in seeds]
    print(f"Retry-2, p = {system.p}: gap {exact:.3f}%, measure covers {coverage(by_regret, exact):.1%}")


def main() -> None:
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
    report_memoryless("SP-AoR", RelaySystem(), SPAoR(), seeds)
    report_memoryless("Random", RelaySystem(), RandomAgent(), seeds)
    report_memoryless("Ratio-AoR", RelaySystem(), RatioAoR(0.25), seeds)
    report_memoryless("RP-AoR", RelaySystem(p=0.05), RPAoR(), seeds)
    report_retry_twice(seeds)


if __name__ == "__main__":
    main()
