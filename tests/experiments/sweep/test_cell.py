import subprocess
from dataclasses import replace

import pytest

from aoi_experiments.sweep import Cell, read_sweep
from aoi_experiments.sweep.work import run_cell
from aoi_gym import Network, RelaySystem, catalog
from helpers import COMMAND

RULE = """
from typing import NamedTuple
from aoi_gym import CustomSystem

class Link(NamedTuple):
    age: int = 1

def slot(state, action, coin):
    age = 1 if action == 0 and coin({chance}) else state.age + 1
    return Link(age), age

system = CustomSystem(slot, Link(), ["send", "wait"], ages=["age"])
"""


def test_the_keys_are_those_of_release_0_2(write):
    text = (
        'agents = ["sp", "oldest", "ppo", "dqn-default"]\n'
        "[systems]\np = 0.5\n[[networks]]\nsources = 2\np_sd = 0.5\n[ppo]\nsteps = 4096"
    )
    assert [replace(cell, version="0.2.0").key for cell in read_sweep(write(text))] == [
        "0b9f4c66e58f1b6785c1",
        "c85da9cec1ea9fb0df34",
        "c713b9f6a3fa53f23b80",
        "fb2e9640508b063321db",
        "0e599509a53086b4b7a6",
        "87cfc9f088ea3ed0a3b9",
    ]


def test_a_changed_hyperparameter_changes_only_that_learners_key(write):
    text = 'agents = ["sp", "ppo", "dqn"]\n[ppo]\ngamma = '
    before = read_sweep(write(text + "0.5"))
    after = read_sweep(write(text + "0.6"))
    assert [old.key == new.key for old, new in zip(before, after, strict=True)] == [True, False, True]


def test_channels_and_catalogue_parameters_are_in_the_key():
    relay = RelaySystem()
    sources = [relay, catalog.deadline(relay, 4), catalog.deadline(relay, 5), catalog.power_cost(relay, 4)]
    networks = [Network([source] * 3, channels=channels) for source in sources for channels in (1, 2)]
    keys = {Cell(system, "any", 0, 0, {}).key for system in sources + networks}
    assert len(keys) == 12


@pytest.mark.slow
def test_a_changed_rule_never_reuses_a_result(write, rows, tmp_path):
    """A link that always sends has the average age 1 / chance. The rule reaches the worker from the working folder."""
    file = write('agents = "optimal"\n[systems]\nsystem = "mine:system"')
    averages = []
    for chance in (0.5, 0.25):
        (tmp_path / "mine.py").write_text(RULE.format(chance=chance))
        subprocess.run([*COMMAND, "sweep", file, "--out", "out", "--jobs", "1"], cwd=tmp_path, check=True)
        [row] = rows(tmp_path / "out/results.csv")
        averages.append((row["system"], round(float(row["exact_cost"]), 2)))
    assert averages == [("mine:system", 2), ("mine:system", 4)]


def test_a_worker_of_another_version_refuses():
    assert "the worker has aoi-gym" in run_cell(Cell(RelaySystem(), "sp", 0, 0, {}, version="0.1.0")).error
