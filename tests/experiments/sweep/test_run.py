"""Whole sweeps, through the command."""

import subprocess

import pytest

from helpers import COMMAND, cli, cli_json, wait_until

pytestmark = pytest.mark.usefixtures("cells_in_this_process", "short_measurements")

SMALL = 'agents = ["direct", "rp"]\nseeds = [0, 1]\n[systems]\np = 1\nlinks = [0.5, 0, 0]'


def test_a_sweep_writes_its_tables_and_its_plot(write, rows, tmp_path):
    report = cli_json("sweep", write(SMALL), "--out", tmp_path / "out")
    assert report["computed"] == 4
    assert [float(row["exact"]) for row in rows(tmp_path / "out/results.csv")] == pytest.approx([2] * 4)
    assert [row["seeds"] for row in rows(tmp_path / "out/summary.csv")] == ["2", "2"]
    assert (tmp_path / "out/summary.png").read_bytes().startswith(b"\x89PNG")


def test_a_dry_run_lists_the_cells_and_writes_nothing(write, tmp_path):
    plan = cli_json("sweep", write(SMALL), "--out", tmp_path / "out", "--dry-run")
    assert [cell["agent"] for cell in plan["to_run"]] == ["direct", "direct", "rp", "rp"]
    assert not (tmp_path / "out").exists()


def test_after_a_kill_the_workers_end_and_only_the_missing_cells_run(write, tmp_path):
    def saved():
        return len(list(tmp_path.glob("out/cells/*.json")))

    file = write(f'agents = "sp"\nseeds = {list(range(12))}\nslots = 2e6\n[systems]\np = 1\np_sd = 0.5')
    arguments = ["sweep", file, "--out", tmp_path / "out", "--jobs", "1"]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE)
    wait_until(lambda: saved() >= 3, process)
    process.kill()
    process.communicate(timeout=30)  # the workers hold the pipe open for as long as they live
    kept = saved()
    report = cli_json(*arguments)
    assert (report["reused"], report["computed"]) == (kept, 12 - kept)


def test_a_failed_cell_costs_no_other_and_shows_in_the_status(write, rows, tmp_path):
    result = cli("sweep", write('agents = ["optimal"]\n[systems]\np = [1e-9, 0.8]'), "--out", tmp_path / "out")
    assert result.status == 1
    assert "p = 1e-09" in result.err
    assert [row["p"] for row in rows(tmp_path / "out/results.csv")] == ["0.8"]


def test_a_sweep_says_when_its_runs_are_too_short(write, tmp_path):
    file = write('agents = ["oldest"]\nslots = 100\n[[networks]]\nsources = 8\n')
    assert "1 of its cells are too short" in cli("sweep", file, "--out", tmp_path / "out").out


def test_every_kind_of_system_in_one_sweep_is_found_again_as_it_was(write, rows, tmp_path):
    """On p = 1 and a direct link q alone, the age has the mean 1 / q, and passes 2 with the chance (1 − q)²."""
    direct = "p = 1\np_sd = 0.5\np_sr = 0\n"
    file = write(
        'agents = ["sp", "oldest"]\nslots = 1e5\n'
        f"[[systems]]\n{direct}"
        f'[[systems]]\n{direct}system = "deadline"\nwith.slots = 2\n'
        f'[[networks]]\n{direct}sources = 2\nchannels = 2\nname = "=$^$"\n'
    )
    assert cli_json("sweep", file, "--out", tmp_path / "out")["computed"] == 3
    relay, deadline, network = first = rows(tmp_path / "out/results.csv")
    assert (relay["system"], float(relay["exact"])) == ("", pytest.approx(2))
    assert (deadline["system"], deadline["slots"]) == ("deadline", "2")
    assert float(deadline["exact_cost"]) == pytest.approx(0.25, abs=1e-4)
    assert (network["network"], network["channels"]) == ("'=$^$", "2")
    assert float(network["average_cost"]) == pytest.approx(2, abs=0.03)

    assert cli_json("sweep", file, "--out", tmp_path / "out")["reused"] == 3
    assert rows(tmp_path / "out/results.csv") == first
