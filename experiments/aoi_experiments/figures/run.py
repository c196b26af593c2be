"""Draws figures into a folder.

A figure is a function that draws on an empty Matplotlib figure and returns its data as rows. To add one, write that
function, and name it in `NAMES` and in `_drawings`.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoi_agents.storage import claim_folder
from aoi_experiments.csvfile import Row, write_csv
from aoi_experiments.figures.numbers import paper_numbers
from aoi_gym.support import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
NAMES = (
    "staircases",
    "arrival-rate",
    "difference",
    "crossover",
    "decisions",
    "gaps",
    "frontier",
    "scaling",
    "burstiness",
)
_PUBLISHED_SWEEP = Path(__file__).parents[2] / "results" / "learners"  # in a checkout; a wheel has none

Folder = str | os.PathLike[str]
Drawing = Callable[["Figure"], list[Row]]


def draw_figures(
    out: Folder,
    names: Sequence[str] = NAMES,
    *,
    overwrite: bool = False,
    sweep: Folder | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> dict[str, Any]:
    """Writes NAME.png, NAME.pdf and NAME.csv for each figure, and `paper-numbers.csv`.

    Args:
        out: A new or empty folder.
        names: Which figures to draw.
        overwrite: Whether `out` may already hold files.
        sweep: The folder of a sweep, for PPO and DQN in `arrival-rate`. In a checkout, the published one by default.
        progress: Called with the number of figures done, and the number in all.

    Returns:
        `format_version`, each figure's `files`, and the paper's `numbers` beside ours.

    Raises:
        ValueError: A name is unknown, `out` is taken, or `sweep` holds no results.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = draw_figures(folder, ["staircases"])
    >>> [Path(file).name for file in report["files"]["staircases"]]
    ['staircases.png', 'staircases.pdf', 'staircases.csv']
    """
    from aoi_experiments import style

    names = [checks.one_of("figure", name, NAMES) for name in dict.fromkeys(names)]
    drawings = _drawings(sweep)
    folder = claim_folder(out, reuse=overwrite, hint="choose another, or pass --overwrite")
    files = {}
    for done, name in enumerate(names):
        progress(done, len(names))
        png, pdf, csv = (folder / f"{name}.{suffix}" for suffix in ("png", "pdf", "csv"))
        with style.new_figure(png, pdf) as figure:
            rows = drawings[name](figure)
            write_csv(csv, rows)
        files[name] = [str(png), str(pdf), str(csv)]
    progress(len(names), len(names))
    numbers = [number._asdict() for number in paper_numbers()]
    write_csv(folder / "paper-numbers.csv", numbers)
    return {"format_version": FORMAT_VERSION, "files": files, "numbers": numbers}


def _drawings(sweep: Folder | None) -> dict[str, Drawing]:
    # These load Matplotlib, which `aoi-gym --help` should not wait for.
    from aoi_experiments.figures import beyond, burstiness, curves, paper, scaling, staircases

    if sweep is None and _PUBLISHED_SWEEP.is_dir():
        sweep = _PUBLISHED_SWEEP
    learners = [] if sweep is None else curves.learners_in(checks.path(sweep))
    return {
        "staircases": staircases.draw,
        "arrival-rate": partial(curves.draw_averages, learners=learners),
        "difference": paper.draw_difference,
        "crossover": paper.draw_crossover,
        "decisions": beyond.draw_optimal_decisions,
        "gaps": curves.draw_gaps,
        "frontier": beyond.draw_frontier,
        "scaling": scaling.draw,
        "burstiness": burstiness.draw,
    }
