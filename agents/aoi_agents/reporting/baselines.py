"""The lines that a training run is held against."""

from contextlib import suppress
from functools import lru_cache

from aoi_agents.protocols import RPAoR, SPAoR
from aoi_agents.schedulers import MaxWeight, OldestFirst, PriceIndex, Randomized
from aoi_agents.scoring import Score, optimum, score
from aoi_gym import Network, lower_bound
from aoi_gym.model import Model

SHORT_NAMES = {"SP-AoR": "sp", "RP-AoR": "rp", "Optimum": "optimum"}
"""The agent's own run also has these lines, as `average_aoi/sp` and so on."""
_SCHEDULERS = {
    "Oldest first": OldestFirst,
    "Randomized": Randomized,
    "Max-Weight": MaxWeight,
    "Price index": PriceIndex,
}
_SLOTS = 200_000


@lru_cache(maxsize=8)
def baselines(model: Model) -> dict[str, Score]:
    if not isinstance(model, Network):
        lines = {"SP-AoR": score(model, SPAoR(), quick=True), "RP-AoR": score(model, RPAoR(), quick=True)}
        return lines | ({"Optimum": Score(best.average_aoi, gap_percent=0)} if (best := optimum(model)) else {})
    lines = {}
    with suppress(ValueError):  # no route, or too large for the bound
        for name, scheduler in _SCHEDULERS.items():
            lines[name] = score(model, scheduler(model), max(_SLOTS, 1000 * len(model)))
        lines["Lower bound"] = Score(lower_bound(model).lower, gap_percent=0)
    return lines
