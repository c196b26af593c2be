import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from aoi_experiments.sweep import folder as folder_module
from aoi_experiments.sweep import missing_cells, read_sweep, run_sweep
from aoi_gym import lower_bound
from helpers import FIXTURES, cli

pytestmark = pytest.mark.usefixtures("cells_in_this_process", "short_measurements")

SMALL = 'agents = "rp"\nseeds = [0, 1, 2]\nslots = 100\n[systems]\np = 1\nlinks = [0.9, 0, 0]'


@pytest.fixture(autouse=True)
def no_plot(monkeypatch):
    """It would take most of the time."""
    monkeypatch.setattr("aoi_experiments.sweep.plot.plot_gaps", lambda *_: None)


def released(name, version, tmp_path):
    """A copy of a folder that a release wrote, and the cells that it ran."""
    folder = shutil.copytree(FIXTURES / name, tmp_path / "out")
    return folder, [replace(cell, version=version) for cell in read_sweep(FIXTURES / f"{name}.toml")]


def test_a_folder_of_release_0_1_is_reused_whole(tmp_path):
    folder, cells = released("sweep-format-1", "0.1.0", tmp_path)
    assert run_sweep(cells, folder)["reused"] == 4
    for name in ("results.csv", "summary.csv", "sweep.json"):
        assert (folder / name).read_text() == (FIXTURES / "sweep-format-1" / name).read_text()


def test_a_released_networks_averages_are_kept_and_its_gaps_are_over_todays_bound(tmp_path, rows):
    folder, cells = released("sweep-networks-0.2", "0.2.0", tmp_path)
    before = rows(folder / "results.csv")
    assert run_sweep(cells, folder)["reused"] == 2
    lower = lower_bound(cells[0].system).lower
    for old, new in zip(before, rows(folder / "results.csv"), strict=True):
        assert new | {"gap_percent": old["gap_percent"], "gap_ci95": old["gap_ci95"]} == old
        assert float(new["gap_percent"]) == pytest.approx(100 * (float(old["average_cost"]) / lower - 1), abs=1e-6)
        assert float(new["gap_ci95"]) == pytest.approx(100 * float(old["ci95"]) / lower)


def test_a_gap_is_taken_anew_only_once(tmp_path, monkeypatch):
    folder, cells = released("sweep-networks-0.2", "0.2.0", tmp_path)
    first = run_sweep(cells, folder)
    monkeypatch.delattr(folder_module, "known_reference")
    assert run_sweep(cells, folder) == first


def edited(change):
    def damage(text):
        saved = json.loads(text)
        change(saved)
        return json.dumps(saved)

    return damage


DAMAGES = {
    "empty": lambda text: "",
    "cut off": lambda text: text[: len(text) // 2],
    "no object": lambda text: "[]",
    "no score": edited(lambda saved: saved.pop("score")),
    "lost number": edited(lambda saved: saved["score"].pop("exact")),
    "text for a number": edited(lambda saved: saved["score"].update(gap_percent="0")),
    "other settings": edited(lambda saved: saved["settings"].update(seed=7)),
}


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
def test_a_damaged_cell_is_run_again_and_no_other(write, tmp_path, damage):
    cells = read_sweep(write(SMALL))
    folder = tmp_path / "out"
    run_sweep(cells, folder)
    table = (folder / "results.csv").read_text()
    file = folder / "cells" / f"{cells[1].key}.json"
    file.write_text(damage(file.read_text()))

    assert missing_cells(cells, folder) == [cells[1]]
    report = run_sweep(cells, folder)
    assert (report["computed"], report["reused"]) == (1, 2)
    assert (folder / "results.csv").read_text() == table
    assert missing_cells(cells, folder) == []


def test_an_infinite_average_stays_infinite_when_it_is_reused(write, tmp_path):
    cells = read_sweep(write('agents = "rp"\n[systems]\np = 1\nlinks = [0, 0, 0]'))
    run_sweep(cells, tmp_path / "out")
    assert run_sweep(cells, tmp_path / "out")["summary"][0]["exact_mean"] == math.inf


def test_other_settings_are_run_anew_and_the_earlier_table_is_kept(write, tmp_path):
    folder = tmp_path / "out"
    run_sweep(read_sweep(write(SMALL)), folder)
    before = (folder / "results.csv").read_text()
    assert run_sweep(read_sweep(write(SMALL.replace("slots = 100", "slots = 101"))), folder)["computed"] == 3
    assert [path.read_text() for path in folder.glob("results-earlier-*.csv")] == [before]


def test_the_earlier_table_is_saved_before_it_is_replaced(tmp_path, monkeypatch):
    folder, cells = released("sweep-format-1", "0.1.0", tmp_path)
    before = (folder / "results.csv").read_text()
    replace_file = Path.replace

    def killed_after_the_table(partial, path):
        replace_file(partial, path)
        if path.name == "results.csv":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", killed_after_the_table)
    with pytest.raises(KeyboardInterrupt):
        run_sweep(cells[:1], folder)
    assert [path.read_text() for path in folder.glob("results-earlier-*.csv")] == [before]


def test_a_foreign_folder_is_refused(write, tmp_path):
    assert "no sweep to continue" in cli("sweep", write(SMALL), "--out", tmp_path).err


def test_a_newer_folder_is_refused(tmp_path):
    (tmp_path / "sweep.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="upgrade"):
        run_sweep([], tmp_path)
