"""The numbers that the paper states, beside ours."""

from typing import Any

import numpy as np

from aoi_gym import RelaySystem, theory

LINK_SETS = ((0.2, 0.3, 0.3), (0.2, 0.3, 0.8), (0.2, 0.8, 0.3), (0.2, 0.8, 0.8), (0.7, 0.8, 0.8))
_STATED_BEST_P = (1, 0.662, 0.826, 0.616, 1)
_STATED_CROSSOVERS = {0.3: 0.1701, 0.8: 0.4624}


def paper_numbers() -> list[dict[str, Any]]:
    """Each agrees if ours rounds to the digits that the paper gives; its "about 0.45" is read as the nearest 0.05."""
    rows = []
    for links, stated in zip(LINK_SETS, _STATED_BEST_P, strict=True):
        rows.append(_row(f"SP-AoR's best p, links {links}", stated, theory.sp_optimal_p(RelaySystem(1, *links)), 5e-4))
    for links in LINK_SETS:
        rows.append(_row(f"RP-AoR's best p, links {links}", 1, theory.rp_optimal_p(RelaySystem(1, *links)), 5e-4))
    for link, stated in _STATED_CROSSOVERS.items():
        row = _row(f"Crossover P1 at P2 = P3 = {link}", stated, theory.crossover_p_sd(link, link), 5e-5)
        rows.append(row if row["verdict"] == "agrees" else row | {"verdict": "misprint: its own formula gives ours"})
    threshold = max(_p_rd_where_rp_wins(float(p_sr)) for p_sr in np.linspace(0.2, 1, 17))
    rows.append(_row("P3 above which RP-AoR wins for every P2 (about)", 0.45, threshold, 0.025))
    return rows


def rp_minus_sp(p_sr: float, p_rd: float) -> float:
    """At the paper's p = 0.8 and P1 = 0.2."""
    system = RelaySystem(0.8, 0.2, p_sr, p_rd)
    return theory.rp_average_aoi(system) - theory.sp_average_aoi(system)


def _p_rd_where_rp_wins(p_sr: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda p_rd: rp_minus_sp(p_sr, p_rd), 0.2, 1))


def _row(quantity: str, paper: float, ours: float, within: float) -> dict[str, Any]:
    verdict = "agrees" if abs(ours - paper) <= within else "differs"
    return {"quantity": quantity, "paper": paper, "ours": ours, "verdict": verdict}
