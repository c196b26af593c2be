"""How often the 95% intervals cover the exact value, and how wide they are. Usage: python interval_coverage.py [SEEDS]

An agent with a memory is asked slot by slot, so its runs are shorter.
"""

import statistics
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_agents import RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import Action, RelaySystem, evaluate, measure, simulate, solve
from aoi_gym.model import Ages

SLOTS, SLOTS_WITH_MEMORY = 200_000, 10_000
SEEDS = range(int(sys.argv[1]) if len(sys.argv) > 1 else 500)


class RetryTwice:
    """Forwards when R has news, but not three times in a row."""

    average_aoi = 5.028954  # on the default system, from the chain of the ages and the count
    forwards = 0

    def __call__(self, ages: Ages) -> Any:
        _, r, d = ages[0].tolist()
        self.forwards = self.forwards + 1 if r < d and self.forwards < 2 else 0
        return np.array([Action.O_R.value if self.forwards else Action.O_S.value])


def coverage(run: Callable[[int], tuple[float, float]], exact: float) -> tuple[str, float]:
    """The share of the intervals that cover, and their median half-width."""
    runs = [run(seed) for seed in SEEDS]
    covered = sum(abs(value - exact) <= half_width for value, half_width in runs)
    return f"{covered / len(runs):.1%}", statistics.median(half_width for _, half_width in runs)


def report(system: RelaySystem, make: Callable[[], Any], name: str) -> None:
    best, known = solve(system), getattr(make(), "average_aoi", None)
    exact = best.gap_percent(known or evaluate(system, make()).average_aoi)

    def measured(seed: int) -> tuple[float, float]:
        gap = measure(system, make(), SLOTS_WITH_MEMORY if known else SLOTS, seed)
        return gap.gap_percent, gap.ci95

    def simulated(seed: int) -> tuple[float, float]:
        run = simulate(system, make(), SLOTS, seed)
        return 100 * (run.average_aoi / best.average_aoi - 1), 100 * run.ci95 / best.average_aoi

    share, width = coverage(measured, exact)
    line = f"{name}, p = {system.p}: gap {exact:.3f}%, measure covers {share}"
    if not known:
        share, other_width = coverage(simulated, exact)
        line += f", simulate covers {share} and is {other_width / width:.1f} times as wide"
    print(line, flush=True)


report(RelaySystem(), SPAoR, "SP-AoR")
report(RelaySystem(), RandomAgent, "Random")
report(RelaySystem(), lambda: RatioAoR(0.25), "Ratio-AoR")
report(RelaySystem(p=0.05), RPAoR, "RP-AoR")
report(RelaySystem(), RetryTwice, "Retry-2")
