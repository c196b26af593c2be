"""Lets the published network sweeps run again without training, which takes over an hour.

    python experiments/keep_learners.py experiments/networks.toml

This turns the learners' lines of the published results.csv back into finished cells. `aoi-gym sweep` then runs the
schedulers alone. A learner's average is kept, and its gap is taken over the lower bound as it is now. That is right for
as long as a seed trains the same weights; after a change to the learners, run `make results` in a fresh clone.
"""

import csv
import sys
from pathlib import Path

from aoi_experiments.sweep import read_report, read_sweep
from aoi_experiments.sweep.folder import SweepFolder, over_todays_bound, result_from

_NUMBERS = ("average_aoi", "average_cost", "gap_percent", "gap_ci95", "transmit_rate", "simulated", "ci95")


def keep_learners(sweep_file: Path) -> int:
    """Returns the number of cells that it saved."""
    folder = SweepFolder(sweep_file.parent / "results" / sweep_file.stem)
    report = read_report(folder.path)
    with (folder.path / "results.csv").open(encoding="utf-8", newline="") as file:
        lines = {(line["network"], line["agent"], int(line["seed"])): line for line in csv.DictReader(file)}
    seconds = {row["agent"]: row["median_seconds"] for row in report["overall"]}  # each cell's own is not published

    folder.claim()
    kept = 0
    for cell in read_sweep(sweep_file):
        line = lines.get((cell.name, cell.agent, cell.seed))
        is_same_learner = cell.hyperparameters == report["hyperparameters"].get(cell.agent)
        if line and is_same_learner and not folder.has(cell):
            columns = {name: float(line[name]) if line[name] else None for name in _NUMBERS}
            result = result_from(cell, {**columns, "note": line["note"] or None}, seconds[cell.agent])
            folder.save(over_todays_bound(result))
            kept += 1
    return kept


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"{name}: kept {keep_learners(Path(name))} cells")
