import csv
import json
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from aoi_experiments.suite import baselines, run_suite
from aoi_experiments.sweep import executors
from aoi_gym.tasks import PURPOSES, TASKS
from helpers import COMMAND, FIXTURES, cli, cli_json
from own_learners import MARKUP

pytestmark = pytest.mark.usefixtures("short_measurements", "cells_in_this_process")

UNEVEN = ("suite", "own_learners:uneven", "--seeds", 4, "--steps", "4e3", "--tasks", "paper")

TALKATIVE = """
import os
from aoi_agents import {agent}
print("importing")

def train(env, seed, steps):
    os.write(1, b"training")
    if seed == 1:
        os._exit(9)
    return {agent}()
"""


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags = set()
        self.addresses = []
        self.text = ""
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_run_that_fails_stops_or_overspends_is_marked_and_costs_no_other(tmp_path):
    result = cli(*UNEVEN, "--out", tmp_path)
    assert result.status == 1
    assert "Paper: 1 of 4 failed, 1 of 4 stopped, 1 of 4 overspent." in result.out
    assert "\x1b" not in result.out + result.err

    report = json.loads((tmp_path / "suite.json").read_text())
    direct = pytest.approx(4.634514 / 5.25, abs=0.01)
    assert [run["score"] for run in report["tasks"]["Paper"]["runs"]] == [direct, 0, 0, direct]
    assert 2 * report["score"] == direct
    assert set(report["not_run"]) == set(TASKS) - {"Paper"}

    with (tmp_path / "suite.csv").open(newline="") as file:
        statuses = [row["status"] for row in csv.DictReader(file)]
    assert statuses == ["measured", "failed", "stopped", "measured"] + ["not run"] * 9


def test_the_page_needs_no_other_file_and_keeps_text_as_text(tmp_path):
    cli(*UNEVEN, "--out", tmp_path)
    page = Page(tmp_path / "suite.html")
    assert "script" not in page.tags
    assert MARKUP.removesuffix("\x1b[31m") in page.text
    assert all(purpose in page.text for purpose in PURPOSES.values())
    assert [address[:18] for address in page.addresses] == ["data:image/svg+xml"] * 2  # the gaps, and one task's curves


def test_running_again_does_only_what_is_missing(tmp_path, monkeypatch):
    first = run_suite("own_learners:broadcast", tmp_path, seeds=1, steps=4000, tasks=["Paper"])
    seeds = []
    run_cell = executors.run_cell
    monkeypatch.setattr(executors, "run_cell", lambda cell: seeds.append(cell.seed) or run_cell(cell))
    second = run_suite("own_learners:broadcast", tmp_path, seeds=2, steps=4000, tasks=["Paper"])
    assert seeds == [1]
    assert second["tasks"]["Paper"]["runs"][:1] == first["tasks"]["Paper"]["runs"]


def test_a_folder_of_format_1_opens(tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "suite-format-1", tmp_path / "suite")
    stored = json.loads((folder / "suite.json").read_text())
    monkeypatch.setattr(executors, "run_cell", None)
    report = cli_json("suite", "ppo-default", "--seeds", 1, "--steps", 4096, "--tasks", "Paper", "--out", folder)
    assert report["tasks"] == stored["tasks"]


def test_the_terminal_shows_how_long_each_baseline_trained(tmp_path):
    lines = cli("suite", "sp", "--seeds", 1, "--tasks", "Paper", "--out", tmp_path).out.splitlines()
    row = next(line for line in lines if line.startswith("PPO, defaults"))
    assert f" {baselines.published()['ppo-default'].tasks['Paper'].slots:,} " in row


def test_a_scheduler_runs_the_networks_alone(tmp_path):
    report = run_suite("max-weight", tmp_path, seeds=1, tasks=["Paper", "Trio"])
    assert report["not_run"]["Paper"] == "it schedules a network"
    assert report["tasks"]["Trio"]["reference"] == "optimum"


def test_another_agents_folder_is_refused(tmp_path):
    run_suite("sp", tmp_path, seeds=1, tasks=["Paper"])
    with pytest.raises(ValueError, match="holds the results of 'sp'"):
        run_suite("rp", tmp_path, seeds=1, tasks=["Paper"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pop"], "unknown agent 'pop'"),
        (["nowhere:train"], "cannot load nowhere:train"),
        (["ppo", "--tasks", "Paper,Brusty"], "unknown task 'Brusty'"),
        (["ppo", "--tasks", ","], "no task"),
        (["ppo", "--seeds", "0"], "seeds must be"),
        (["ppo", "--steps", "many"], "steps must be"),
        (["sp", "--steps", "100"], "does not learn"),
        (["sp", "--tasks", "Site"], "cannot play Site"),
        (["dqn-default", "--tasks", "Channels"], "one action in a slot"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path):
    result = cli("suite", *arguments, "--out", tmp_path / "out")
    assert (result.status, message in result.err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.slow
def test_in_real_processes_a_death_is_survived_prints_stay_out_and_changed_code_runs_anew(tmp_path):
    gaps = []
    for agent, seeds in (("SPAoR", "2"), ("DirectOnly", "1")):
        (tmp_path / "mine.py").write_text(TALKATIVE.format(agent=agent))
        command = [*COMMAND, "suite", "mine:train", "--seeds", seeds, "--tasks", "Paper", "--jobs", "1", "--json"]
        report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout)
        gaps += [run["gap_percent"] for run in report["tasks"]["Paper"]["runs"]]
    assert gaps == [pytest.approx(6.72, abs=0.2), None, pytest.approx(13.28, abs=0.3)]
