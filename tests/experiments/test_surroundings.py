import os
import signal
import subprocess
from pathlib import Path

import gymnasium as gym
import matplotlib
import pytest

from aoi_agents import SPAoR
from aoi_agents.storage import write_json
from aoi_experiments import shell
from aoi_gym import RelaySystem, measure, simulate
from aoi_gym.sb3 import AoIRelayVecEnv
from helpers import COMMAND, cli, wait_until

BENCHMARK = ["benchmark", "--agents", "sp", "--slots", "1000"]


def test_a_notebooks_backend_missing_latex_an_ascii_terminal_and_a_tilde(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\ntext.latex.preamble: \\nonsense")
    (tmp_path / "home/run").mkdir(parents=True)
    for litter in (".DS_Store", "Thumbs.db", "desktop.ini"):
        (tmp_path / "home/run" / litter).touch()
    surroundings = {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
        "PYTHONIOENCODING": "ascii",
        "HOME": str(tmp_path / "home"),
    }
    printed = subprocess.check_output(
        [*COMMAND, *BENCHMARK, "--out=~/run"], cwd=tmp_path, env=os.environ | surroundings
    )
    assert b"4.9458" in printed and b"+/-" in printed and b"\\" not in printed
    assert (tmp_path / "home/run/results.png").exists()
    assert not (tmp_path / "~").exists()


def test_every_seed_may_be_huge():
    seed = 2**127 + 5
    for run in (simulate, measure):
        assert run(RelaySystem(), SPAoR(), 5000, seed) == run(RelaySystem(), SPAoR(), 5000, seed)
        assert run(RelaySystem(), SPAoR(), 5000, seed) != run(RelaySystem(), SPAoR(), 5000, 5)
    for name in ("AoIRelay-v0", "AoINetwork-v0"):
        gym.make(name).reset(seed=seed)
        gym.make_vec(name, 2).reset(seed=seed)
    envs = AoIRelayVecEnv(2)
    envs.seed(seed)
    envs.reset()


def test_on_windows_commands_use_double_quotes_and_an_open_file_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    assert shell.command("aoi-gym", r"runs\a", "my runs\\") == r'aoi-gym runs\a "my runs\\"'
    replace, refusals = Path.replace, [PermissionError(13, "in use")] * 2

    def busy(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", busy)
    write_json(tmp_path / "x.json", 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1\n"]


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow)]
)
def test_a_stopped_benchmark_leaves_no_process_behind(tmp_path, stop, status):
    arguments = ["benchmark", "--agents", "ppo,dqn", "--steps", "1e8", "--out", tmp_path]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_until((tmp_path / "ppo/run.json").exists, process)
    os.killpg(process.pid, stop) if stop == signal.SIGINT else process.kill()  # Ctrl-C reaches the whole group
    assert "Traceback" not in process.communicate(timeout=30)[1]  # the workers hold the pipe for as long as they live
    assert process.returncode == status
    assert "--resume" in cli(*arguments).err
