import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from aoi_agents import SPAoR
from aoi_experiments.cli import main
from aoi_gym import RelaySystem

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
COMMAND = [sys.executable, "-m", "aoi_experiments"]

_LINK = st.sampled_from([0.0, 1.0]) | st.floats(0.05, 0.25) | st.floats(0.25, 0.95)
SYSTEMS = st.builds(RelaySystem, st.just(1.0) | st.floats(0.3, 0.95), _LINK, _LINK, _LINK)
"""Corners and weak links included, with ages small enough to be quick."""
ANY_SYSTEM = st.builds(RelaySystem, st.floats(0, 1, exclude_min=True), *[st.floats(0, 1)] * 3)


def cli(*arguments):
    """Runs the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["aoi-gym", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            return SimpleNamespace(status=stop.code, out=out.getvalue(), err=err.getvalue())


def cli_json(*arguments):
    result = cli(*arguments, "--json")
    assert result.status == 0, result.err

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(result.out, parse_constant=refuse)


def python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wait_until(condition, process):
    """Polls while the process lives, for two minutes at most."""
    for _ in range(6000):
        if condition():
            return
        with contextlib.suppress(subprocess.TimeoutExpired):
            raise AssertionError(f"the process ended early, with status {process.wait(0.02)}")
    process.kill()
    raise AssertionError("the condition never came true")


def sp_except(where, action):
    """SP-AoR, but with another action in the states for which `where(s, r, d)` holds."""
    return lambda ages: np.where(where(*ages.T), action, SPAoR()(ages))


class Retry:
    """A function with a memory: forwards when R has news, but at most `limit` times in a row."""

    def __init__(self, limit):
        self.limit, self.count = limit, np.zeros(0)

    def __call__(self, ages):
        count = self.count if len(self.count) == len(ages) else np.zeros(len(ages))
        forwards = (ages[:, 1] < ages[:, 2]) & (count < self.limit)
        self.count = (count + 1) * forwards
        return forwards.astype(int)


class TakeTurns:
    """Its memory is the state that it hands back."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        turn = state or 0
        return np.full(len(observation), turn), 1 - turn
