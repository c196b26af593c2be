import pytest

from aoi_experiments.sweep import Cell, own_code
from aoi_experiments.sweep.work import run_cell
from aoi_gym.tasks import TASKS
from helpers import cli_json

pytestmark = pytest.mark.usefixtures("short_measurements")

DIRECT_GAP = 100 * (5.25 / 4.634514 - 1)  # always broadcasting, by its closed form


def outcome_of(function, seed=0, code=None):
    address = f"own_learners:{function}"
    code = code or own_code.fingerprint(address)
    return run_cell(Cell(TASKS["Paper"], address, seed, 0, {"steps": 2000}, task="Paper", code=code, budget=2000))


@pytest.mark.parametrize("function", ["broadcast", "with_swapped_actions", "with_stacked_frames"])
def test_what_a_function_returns_is_measured_with_the_wrappers_that_it_needs(function):
    score = outcome_of(function).score
    assert score.gap_ci95 < 1.5
    assert score.gap_percent == pytest.approx(DIRECT_GAP, abs=2 * score.gap_ci95)


@pytest.mark.parametrize(("seed", "slots", "overspent"), [(0, 2000, False), (3, 4000, True)])
def test_the_slots_of_training_are_counted_and_those_of_measuring_are_not(seed, slots, overspent):
    result = outcome_of("uneven", seed)
    assert (result.training.slots, result.overspent) == (slots, overspent)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("forgetful", "returned None"),
        ("exiting", "SystemExit: 3 (own_learners.py, line "),
        ("on_an_easier_system", "plays another system"),
    ],
)
def test_a_slip_in_the_function_fails_its_cell(function, message):
    assert message in outcome_of(function).error


def test_a_worker_with_other_code_refuses():
    assert "the worker has other code" in outcome_of("broadcast", code="0123").error


@pytest.mark.usefixtures("cells_in_this_process")
def test_a_sweep_file_takes_a_training_function_with_its_steps(write, rows, tmp_path):
    file = write('agents = ["own_learners:broadcast", "sp"]\n["own_learners:broadcast"]\nsteps = 400\n')
    assert cli_json("sweep", file, "--out", tmp_path / "out")["computed"] == 2
    own, _ = first = rows(tmp_path / "out/results.csv")
    assert (float(own["exact"]), own["trained_slots"], own["overspent"]) == (pytest.approx(5.25), "400", "False")
    assert cli_json("sweep", file, "--out", tmp_path / "out")["reused"] == 2
    assert rows(tmp_path / "out/results.csv") == first
