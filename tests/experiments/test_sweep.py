import csv
import json
import os
import shutil
import socket
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

from aoi_experiments.sweep import executors, read_sweep, run_sweep
from aoi_experiments.sweep.cell import Cell, run_cell
from aoi_gym import lower_bound
from helpers import COMMAND, FIXTURES, ROOT, cli, cli_json, wait_until

SMALL = (FIXTURES / "sweep-format-1.toml").read_text()
MANY = (
    'agents = ["sp", "random"]\nseeds = [0, 1]\nslots = 2e6\n[systems]\np = [0.5, 0.6, 0.7, 0.8, 0.9, 1]\np_sd = 0.5\n'
)


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "grid.toml").write_bytes(text.encode(encoding))
        return tmp_path / "grid.toml"

    return write


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def saved(folder):
    return len(list(folder.glob("cells/*.json")))


@pytest.mark.usefixtures("cells_in_this_process", "short_measurements")
def test_results_and_intervals(write, tmp_path):
    results = cli_json("sweep", write(SMALL), "--out", tmp_path / "out", "--jobs", 1)
    cells, summary = rows(tmp_path / "out/results.csv"), rows(tmp_path / "out/summary.csv")
    assert (results["computed"], len(cells), len(summary)) == (4, 4, 2)
    assert [row["exact"] for row in cells] == ["inf", "inf", "2.5", "2.5"]
    assert (tmp_path / "out/summary.png").exists()

    summary = run_sweep(read_sweep(write('agents = "sp"\nseeds = [0, 1, 2]\nslots = 1000')), tmp_path / "b", jobs=1)[
        "summary"
    ]
    simulated = [float(row["simulated"]) for row in rows(tmp_path / "b/results.csv")]
    interval = stats.ttest_1samp(simulated, 0).confidence_interval()
    assert summary[0]["simulated_ci95"] == pytest.approx((interval.high - interval.low) / 2)


@pytest.mark.usefixtures("cells_in_this_process", "short_measurements")
def test_format_1_is_reused_whole_and_only_for_the_same_settings(write, tmp_path):
    folder = shutil.copytree(FIXTURES / "sweep-format-1", tmp_path / "out")
    before = (folder / "results.csv").read_text()
    cells = [replace(cell, version="0.1.0") for cell in read_sweep(write(SMALL))]
    assert run_sweep(cells, folder, jobs=1)["reused"] == 4
    assert (folder / "results.csv").read_text() == before

    next(folder.glob("cells/*.json")).write_text('{"format_version": 1, "sco')
    assert run_sweep(read_sweep(write(SMALL)), folder, jobs=1)["computed"] >= 1
    changed = write(SMALL.replace("slots = 100", "slots = 101"))
    assert len(cli_json("sweep", changed, "--out", folder, "--dry-run")["to_run"]) == 4
    assert run_sweep(read_sweep(changed), folder, jobs=1)["computed"] == 4
    assert before in [path.read_text() for path in folder.glob("results-earlier-*.csv")]


def test_a_changed_hyperparameter_changes_only_that_learners_cells(write):
    keys = [
        [cell.key for cell in read_sweep(write(f'agents = ["sp", "ppo", "dqn"]\n[ppo]\ngamma = {g}'))]
        for g in (0.5, 0.6)
    ]
    assert [a == b for a, b in zip(*keys, strict=True)] == [True, False, True]


@pytest.mark.usefixtures("cells_in_this_process")
def test_after_a_kill_the_workers_end_and_only_the_missing_cells_run(write, tmp_path):
    arguments = ["sweep", write(MANY), "--out", tmp_path / "out", "--jobs", "1"]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE)
    wait_until(lambda: saved(tmp_path / "out") >= 15, process)
    process.kill()
    process.communicate(timeout=30)  # the workers hold the pipe open for as long as they live
    kept = saved(tmp_path / "out")
    results = cli_json(*arguments)
    assert (results["reused"], results["computed"]) == (kept, 24 - kept)


@pytest.mark.usefixtures("cells_in_this_process", "short_measurements")
def test_a_failed_cell_costs_no_other_and_shows_in_the_status(write, tmp_path):
    file = write('agents = ["optimal"]\n[systems]\np = [1e-9, 0.8]')
    result = cli("sweep", file, "--out", tmp_path / "out", "--jobs", 1)
    assert result.status == 1
    assert "p = 1e-09" in result.err
    assert [row["p"] for row in rows(tmp_path / "out/results.csv")] == ["0.8"]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.usefixtures("short_measurements")
def test_a_dying_process_costs_no_other_cell(write, jobs):
    class Lethal(Cell):
        def __reduce__(self):
            return os._exit, (1,)

    cells = read_sweep(write(MANY.replace("2e6", "100")))[:3]
    expected = {cell.key: run_cell(cell).score["simulated"] for cell in cells} | {cells[1].key: None}
    cells[1] = Lethal(**vars(cells[1]))
    outcomes = list(executors.run_locally(cells, jobs))
    assert {each.cell.key: each.score and each.score["simulated"] for each in outcomes} == expected
    assert [each.cell for each in outcomes if "died" in (each.error or "")] == [cells[1]]


def test_the_earlier_table_is_saved_before_it_is_replaced(write, tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "sweep-format-1", tmp_path / "out")
    before, replace_file = (folder / "results.csv").read_text(), Path.replace

    def killed_after_the_table(partial, path):
        replace_file(partial, path)
        if path.name == "results.csv":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", killed_after_the_table)
    with pytest.raises(KeyboardInterrupt):
        run_sweep([replace(cell, version="0.1.0") for cell in read_sweep(write(SMALL))[:1]], folder)
    assert [path.read_text() for path in folder.glob("results-earlier-*.csv")] == [before]


@pytest.mark.usefixtures("cells_in_this_process", "short_measurements")
def test_systems_and_networks_in_one_sweep(write, tmp_path):
    (tmp_path / "site.csv").write_text("p,p_sd,p_sr,p_rd,weight\n1,0.6,0,0,1\n1,0.9,0,0,6\n")
    text = (
        'agents = ["sp", "index", "oldest"]\nslots = 1e5\n[systems]\n[[networks]]\nfile = "site.csv"\nname = "=$^$"\n'
    )
    arguments = "sweep", write(text + "[[networks]]\nsources = 3\np = 1"), "--out", tmp_path / "out", "--jobs", 1
    assert (cli_json(*arguments)["computed"], cli_json(*arguments)["reused"]) == (5, 5)
    system, index, oldest, *_ = rows(tmp_path / "out/results.csv")
    assert (system["agent"], index["network"], index["over_index_percent"]) == ("sp", "'=$^$", "0")
    assert float(oldest["over_index_percent"]) > 1
    assert float(oldest["over_index_percent"]) == pytest.approx(
        100 * (float(oldest["simulated"]) / float(index["simulated"]) - 1), abs=1e-6
    )


def test_an_unreachable_scheduler(write, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = cli("sweep", write(SMALL), "--out", tmp_path / "out", "--scheduler", address)
    assert (result.status, (tmp_path / "out").exists()) == (2, False)
    assert "cannot reach" in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_from_windows(write, encoding):
    assert read_sweep(write("# café\r\n" + SMALL.replace("\n", "\r\n"), encoding)) == read_sweep(write(SMALL))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('agents = ["sp"]\nseed = [1]', "did you mean 'seeds'"),
        ('agents = ["sp"]\n[systems]\npsd = 0.1', "did you mean 'p_sd'"),
        ('agents = ["sp"]\n[ppo]\nlearningrate = 0.1', "did you mean 'learning_rate'"),
        ('agents = ["pp"]\n[systems]\np = [0.5, 1.5]', r"(?s)did you mean 'ppo'.*got 1.5"),
        ('[systems]\nagents = ["sp"]', "belongs at the top"),
        ('agents = ["sp"]\nseeds = 5', "must be a list"),
        ('agents = ["sp"]\n[systems]\np = []', "p is empty"),
        ('agents = ["sp"]\n[systems]\nlinks = [[0.1, 0.2]]', "each of links"),
        ('agents = ["sp"]\n[systems]\nlinks = [0.1, 0.2, 0.3]\np_sd = 1', "not both"),
        ('agents = ["index"]', "index has nothing to run on"),
        ('agents = ["sp"]\n[[networks]]\nsources = 2', "sp has nothing to run on"),
        ('agents = ["index"]\nnetworks = ["absent.csv"]', "cannot read .*absent.csv"),
        ("", "agents is empty"),
        ("format_version = 2", "upgrade"),
        ("agents = [", "not valid TOML"),
        (
            'agents = ["sp"]\n[systems]\n'
            + "".join(f"{key} = {[i / 99 for i in range(1, 100)]}\n" for key in ("p", "p_sd", "p_sr", "p_rd")),
            "96,059,601 cells",
        ),
    ],
    ids=range(16),
)
def test_bad_files(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_sweep(write(text))


def test_a_foreign_folder_is_refused(write, tmp_path):
    assert "no sweep to continue" in cli("sweep", write(SMALL), "--out", tmp_path).err


@pytest.mark.parametrize("file", sorted(ROOT.glob("experiments/*.toml")), ids=lambda file: file.stem)
def test_the_published_results_are_those_of_their_sweep_files(file):
    cells, folder = read_sweep(file), file.parent / "results" / file.stem
    published = rows(folder / "results.csv")
    identities = [
        {key: f"{value:.10g}" if isinstance(value, float) else str(value) for key, value in cell.identity().items()}
        for cell in cells
    ]
    assert [{key: row[key] for key in identities[0]} for row in published] == identities
    settings = {cell.agent: cell.hyperparameters for cell in cells if cell.hyperparameters}
    assert json.loads((folder / "sweep.json").read_text())["hyperparameters"] == settings
    # Training is too slow to repeat here, so a learner's gap is held to its published average and today's optimum.
    quick = [pair for pair in zip(cells, published, strict=True) if not pair[0].hyperparameters]
    for cell, row in quick[len(quick) // 2 :][:3] if not cells[0].name else quick[:1]:
        assert run_cell(cell).score["gap_percent"] == pytest.approx(float(row["gap_percent"]), abs=1e-5)
    cell, row = next(pair for pair in zip(cells, published, strict=True) if pair[1]["gap_percent"] not in ("", "inf"))
    cost = float(row.get("exact_cost") or row["average_cost"])
    assert lower_bound(cell.system).gap_percent(cost) == pytest.approx(float(row["gap_percent"]), abs=1e-4)
