"""The published results are those of their sweep files, and of today's code."""

import runpy
import shutil

import pytest

from aoi_experiments.sweep import missing_cells, read_report, read_sweep
from aoi_experiments.sweep.folder import SweepFolder
from aoi_experiments.sweep.work import run_cell
from aoi_gym.exact import reference_for
from helpers import ROOT

FILES = sorted(ROOT.glob("experiments/*.toml"))
each_sweep = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


@pytest.fixture
def published(file, rows):
    """Each cell with its line."""
    return list(zip(read_sweep(file), rows(file.parent / "results" / file.stem / "results.csv"), strict=True))


def check_gap(cell, line):
    """Training is too slow to repeat here, so a gap is held to its published average and today's reference."""
    cost = float(line.get("exact_cost") or line["average_cost"])
    assert reference_for(cell.system).gap_percent(cost) == pytest.approx(float(line["gap_percent"]), abs=1e-4)


def with_finite_gaps(published):
    return [(cell, line) for cell, line in published if line["gap_percent"] not in ("", "inf")]


@each_sweep
def test_the_lines_are_the_files_cells(published):
    for cell, line in published:
        for column, value in cell.identity().items():
            assert line[column] == (f"{value:.10g}" if isinstance(value, float) else str(value))


@each_sweep
def test_the_hyperparameters_are_todays(file):
    todays = {cell.agent: cell.hyperparameters for cell in read_sweep(file) if cell.hyperparameters}
    assert read_report(file.parent / "results" / file.stem)["hyperparameters"] == todays


@each_sweep
def test_the_last_gap_is_over_todays_reference(published):
    check_gap(*with_finite_gaps(published)[-1])


@pytest.mark.slow
@each_sweep
def test_every_gap_is_over_todays_reference(published):
    for cell, line in with_finite_gaps(published):
        check_gap(cell, line)


@pytest.mark.parametrize("file", [file for file in FILES if file.stem in ("protocols", "networks")])
def test_a_baselines_cell_comes_out_as_published(published):
    cell, line = [(cell, line) for cell, line in published if not cell.hyperparameters][-1]
    assert run_cell(cell).score.gap_percent == pytest.approx(float(line["gap_percent"]), abs=1e-4)


def test_the_learners_are_kept_and_the_schedulers_left_to_run(tmp_path, rows):
    shutil.copy(ROOT / "experiments/networks-30.toml", tmp_path)
    folder = tmp_path / "results/networks-30"
    shutil.copytree(ROOT / "experiments/results/networks-30", folder, ignore=shutil.ignore_patterns("cells"))
    (tmp_path / "networks-30.toml").write_text((tmp_path / "networks-30.toml").read_text() + "[dqn]\nwidth = 8\n")

    runpy.run_path(ROOT / "experiments/keep_learners.py")["keep_learners"](tmp_path / "networks-30.toml")
    cells = read_sweep(tmp_path / "networks-30.toml")
    [kept] = [cell for cell in cells if cell not in missing_cells(cells, folder)]
    [line] = [line for line in rows(folder / "results.csv") if line["agent"] == "ppo"]
    assert kept.agent == "ppo"  # and not DQN, whose settings have changed
    assert SweepFolder(folder).reuse(kept).score.average_cost == float(line["average_cost"])
