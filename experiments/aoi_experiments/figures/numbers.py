"""The numbers that the paper states, beside ours. One agrees if ours rounds to the digits that the paper gives."""

from typing import NamedTuple

import numpy as np

from aoi_gym import RelaySystem, theory

Links = tuple[float, float, float]
"""(p_sd, p_sr, p_rd), which the paper calls (P1, P2, P3)."""

_STATED_BEST_P: dict[Links, float] = {  # of SP-AoR
    (0.2, 0.3, 0.3): 1,
    (0.2, 0.3, 0.8): 0.662,
    (0.2, 0.8, 0.3): 0.826,
    (0.2, 0.8, 0.8): 0.616,
    (0.7, 0.8, 0.8): 1,
}
_STATED_CROSSOVERS = {0.3: 0.1701, 0.8: 0.4624}  # by the value of P2 = P3
_STATED_THRESHOLD = 0.45  # the paper says "about", which we read as the nearest 0.05

LINK_SETS = tuple(_STATED_BEST_P)
"""The five on which the paper draws its curves."""


class PaperNumber(NamedTuple):
    quantity: str
    paper: float
    ours: float
    verdict: str


def paper_numbers() -> list[PaperNumber]:
    numbers = []
    for links, stated in _STATED_BEST_P.items():
        ours = theory.sp_optimal_p(RelaySystem(1, *links))
        numbers.append(_compared(f"SP-AoR's best p, links {links}", stated, ours, last_digit=0.001))
    for links in LINK_SETS:
        ours = theory.rp_optimal_p(RelaySystem(1, *links))
        numbers.append(_compared(f"RP-AoR's best p, links {links}", 1, ours, last_digit=0.001))
    for link, stated in _STATED_CROSSOVERS.items():
        ours = theory.crossover_p_sd(link, link)
        quantity = f"Crossover P1 at P2 = P3 = {link}"
        misprint = "misprint: its own formula gives ours"
        numbers.append(_compared(quantity, stated, ours, last_digit=0.0001, otherwise=misprint))
    ours = max(_p_rd_where_rp_wins(float(p_sr)) for p_sr in np.linspace(0.2, 1, 17))
    quantity = "P3 above which RP-AoR wins for every P2 (about)"
    numbers.append(_compared(quantity, _STATED_THRESHOLD, ours, last_digit=0.05))
    return numbers


def rp_minus_sp(p_sr: float, p_rd: float) -> float:
    """The difference of the average ages, at the paper's p = 0.8 and P1 = 0.2."""
    system = RelaySystem(0.8, 0.2, p_sr, p_rd)
    return theory.rp_average_aoi(system) - theory.sp_average_aoi(system)


def _p_rd_where_rp_wins(p_sr: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda p_rd: rp_minus_sp(p_sr, p_rd), 0.2, 1))


def _compared(quantity: str, paper: float, ours: float, last_digit: float, otherwise: str = "differs") -> PaperNumber:
    agrees = abs(ours - paper) <= last_digit / 2
    return PaperNumber(quantity, paper, ours, "agrees" if agrees else otherwise)
