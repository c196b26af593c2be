import json

import pytest

from helpers import cli

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


def test_it_prints_the_score_that_the_run_keeps(tmp_path):
    printed = cli("train", "DQN", "--p", 1, "--steps", 200, "--set", "width=8").out
    run = json.loads((tmp_path / "runs/dqn/run.json").read_text())
    assert run["hyperparameters"]["width"] == 8
    assert f"exact average AoI {run['result']['average_aoi']:.4f}" in printed
    assert f"Gap to the optimum: {run['result']['gap_percent']:.3f}%" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--system", "bursty", "--set", "memory=-1"], "memory must be"),
        (["--sources", 400, "--channels", 2], "at most 200 sources"),
        (["--set", "width"], "--set takes one NAME=VALUE"),
    ],
)
def test_refusals_leave_no_folder(arguments, message, tmp_path):
    result = cli("train", "ppo", *arguments)
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())
