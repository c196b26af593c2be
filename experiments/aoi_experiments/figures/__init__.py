"""Every result of the paper, and some beyond it, redrawn from our own code."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from aoi_agents.storage import claim_folder
from aoi_experiments.csvfile import write_csv
from aoi_experiments.figures.mixed import mixed_network
from aoi_experiments.figures.numbers import paper_numbers
from aoi_experiments.sweep.run import RESULTS
from aoi_gym.support import checks

__all__ = ["NAMES", "draw_figures", "mixed_network", "paper_numbers"]

FORMAT_VERSION = 1
NAMES = ("staircases", "arrival-rate", "difference", "crossover", "decisions", "gaps", "frontier", "scaling")
_PUBLISHED_SWEEP = Path(__file__).parents[2] / "results" / "learners"  # in a checkout; a wheel has none


def draw_figures(
    out: str | os.PathLike[str],
    names: Sequence[str] = NAMES,
    *,
    overwrite: bool = False,
    sweep: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> dict[str, Any]:
    """Writes NAME.png, NAME.pdf and NAME.csv for each figure. Returns the files and the paper's numbers beside ours."""
    from aoi_experiments import style
    from aoi_experiments.figures import beyond, curves, paper, scaling, staircases

    names = [checks.one_of("figure", name, NAMES) for name in dict.fromkeys(names)]
    has_sweep = sweep is not None or (_PUBLISHED_SWEEP / RESULTS).is_file()
    learners = curves.learners_in(checks.path(sweep or _PUBLISHED_SWEEP)) if has_sweep else []
    folder = claim_folder(out, reuse=overwrite, hint="choose another, or pass --overwrite")
    painters: dict[str, Callable[..., list[dict[str, Any]]]] = {
        "staircases": staircases.draw,
        "arrival-rate": partial(curves.draw_averages, learners=learners),
        "difference": paper.draw_difference,
        "crossover": paper.draw_crossover,
        "decisions": beyond.draw_optimal_decisions,
        "gaps": curves.draw_gaps,
        "frontier": beyond.draw_frontier,
        "scaling": scaling.draw,
    }
    files = {}
    for done, name in enumerate(names):
        progress(done, len(names))
        png, pdf, csv = (folder / f"{name}.{suffix}" for suffix in ("png", "pdf", "csv"))
        with style.new_figure(png, pdf) as figure:
            write_csv(csv, painters[name](figure))
        files[name] = [str(png), str(pdf), str(csv)]
    progress(len(names), len(names))
    numbers = paper_numbers()
    write_csv(folder / "paper-numbers.csv", numbers)
    return {"format_version": FORMAT_VERSION, "files": files, "numbers": numbers}
