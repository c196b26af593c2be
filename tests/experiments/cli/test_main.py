import os
import subprocess

import matplotlib
import pytest

from helpers import COMMAND, cli, python
from own_rules import LINK, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


@pytest.mark.parametrize("command", ["benchmark", "analyze", "train", "evaluate", "sweep", "figures", "links", "speed"])
def test_help(command):
    assert "--json" in cli(command, "--help").out


def test_help_and_analyze_load_no_torch():
    code = (
        "import sys; from aoi_experiments.cli import app\n"
        "for words in (['--help'], ['benchmark', '--help'], ['analyze', '--p', '1e-6']):\n"
        "    app(words, standalone_mode=False)\n"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert python(code).endswith("set()\n")


@pytest.mark.parametrize("age", [1, 40], ids=["on import", "while solving"])
def test_an_exception_in_a_users_rule_keeps_its_traceback(age):
    write_module(LINK.replace("    age = 1 if", f"    int('x' if state.age == {age} else 0)\n    age = 1 if"))
    with pytest.raises(ValueError, match="invalid literal"):
        cli("analyze", "--system", "mine:system", "--sources", 1)


def test_a_mistake_in_a_users_rule_gets_one_message():
    write_module(LINK.replace("coin(0.5)", "coin(1.5)"))
    result = cli("analyze", "--system", "mine:system")
    assert (result.status, result.out) == (2, "")
    assert "1.5" in result.err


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
    arguments = ["benchmark", "--agents", "sp", "--slots", "1000", "--out=~/run"]
    printed = subprocess.check_output(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        env=os.environ | surroundings,
    )
    assert b"4.9458" in printed and b"+/-" in printed and b"\\" not in printed
    assert (tmp_path / "home/run/results.png").exists()
    assert not (tmp_path / "~").exists()
