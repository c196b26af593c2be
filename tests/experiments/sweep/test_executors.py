"""Real worker processes, and a real Dask scheduler on loopback."""

import json
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

from aoi_experiments.sweep import Cell, executors, read_sweep, run_sweep
from aoi_experiments.sweep.cell import Failure
from aoi_experiments.sweep.work import run_cell
from helpers import cli, wait_until

GRID = 'agents = ["sp", "random"]\nseeds = [0, 1]\nslots = 5e6\n[systems]\np = [0.8, 0.9, 1]\np_sd = 0.5\n'


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_dying_process_costs_no_other_cell(write, jobs):
    class Lethal(Cell):
        def __reduce__(self):
            return os._exit, (1,)

    doomed, sound = read_sweep(write('agents = "sp"\nseeds = [0, 1]\nslots = 100\n[systems]\np = 1'))
    lethal = Lethal(**vars(doomed))
    outcomes = {outcome.cell.seed: outcome for outcome in executors.run_locally([lethal, sound], jobs)}
    assert outcomes[0] == Failure(lethal, "its process died, perhaps for lack of memory")
    assert outcomes[1].score.simulated == run_cell(sound).score.simulated


def test_an_unreachable_scheduler(write, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = cli("sweep", write(GRID), "--out", tmp_path / "out", "--scheduler", address)
    assert (result.status, (tmp_path / "out").exists()) == (2, False)
    assert "cannot reach" in result.err


@pytest.fixture
def cluster(tmp_path):
    processes = []
    address_file = tmp_path / "scheduler.json"

    def dask(*arguments, first=""):
        command = [sys.executable, "-c", f"{first}from dask.__main__ import main; main()", *arguments]
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen(
                [*command, *private, "--scheduler-file", address_file], cwd=tmp_path, stderr=subprocess.DEVNULL
            )
        )
        return processes[-1]

    def start(workers, grid=GRID, scheduler_runs_first=""):
        scheduler = dask("scheduler", "--port", "0", first=scheduler_runs_first)
        started = [dask("worker", "--no-nanny", "--nthreads", "2") for _ in range(workers)]
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"), scheduler)
        address = json.loads(address_file.read_text())["address"]
        with executors.connect(address) as client:
            client.wait_for_workers(workers, timeout=60)
        (tmp_path / "grid.toml").write_text(grid)
        return SimpleNamespace(
            scheduler=scheduler, workers=started, address=address, cells=read_sweep(tmp_path / "grid.toml")
        )

    yield start
    for process in processes:
        process.kill()
        process.wait()


def killing(process):
    return lambda done, total: done == 2 and process.kill()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, tmp_path):
    ours = cluster(2, GRID.replace('"random"]', '"random", "dqn"]') + "[dqn]\nsteps = 1024")
    results = run_sweep(ours.cells, tmp_path / "cluster", scheduler=ours.address, progress=killing(ours.workers[0]))
    assert (ours.workers[0].poll(), results["computed"], results["failures"]) == (-9, 18, [])
    run_sweep(ours.cells, tmp_path / "local", jobs=2)
    assert (tmp_path / "cluster/results.csv").read_text() == (tmp_path / "local/results.csv").read_text()


@pytest.mark.parametrize(
    ("lost", "message"),
    [pytest.param("worker", "no worker for", marks=pytest.mark.slow), ("scheduler", "lost the Dask scheduler")],
)
def test_a_lost_cluster_stops_the_sweep_and_keeps_its_cells(cluster, tmp_path, monkeypatch, lost, message):
    ours = cluster(1)
    monkeypatch.setattr(executors, "_WORKER_SECONDS", 1)
    victim = ours.scheduler if lost == "scheduler" else ours.workers[0]
    with pytest.raises(ConnectionError, match=message):  # an OSError, which the command ends on with status 1
        run_sweep(ours.cells, tmp_path / "out", scheduler=ours.address, progress=killing(victim))
    assert len(list(tmp_path.glob("out/cells/*.json"))) >= 2


def test_a_scheduler_without_our_package_is_named(cluster):
    with pytest.raises(ValueError, match="scheduler .* lacks aoi-gym"):
        cluster(0, scheduler_runs_first="import sys; sys.modules['aoi_experiments'] = None; ")
