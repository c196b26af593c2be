"""The README's and the manual's examples, and the scripts under experiments/."""

import re
import runpy
import shlex
import sys

import pytest
import typer
from stable_baselines3 import PPO

from aoi_experiments.cli import app
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python") and page.stem != "recipes"], ids=lambda page: page.name
)
def test_python_examples_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    learn = PPO.learn
    monkeypatch.setattr(PPO, "learn", lambda model, steps, **options: learn(model, min(steps, 1), **options))
    for code in blocks(page, "python"):
        exec(code, {})
        printed = capsys.readouterr().out
        assert printed
        for promised in re.findall(r"print\(.*\)  # (.*)", code):
            assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"^aoi-gym (.*)", "".join(blocks(page, "sh")), re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        commands[name].make_context(name, arguments)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("script", "size", "expected"),
    [
        ("examples/stock_sb3.py", 1000, r"PPO: exact .*\nDQN: exact"),
        ("examples/maskable_ppo.py", 2000, r"MaskablePPO: exact \d\.\d+"),
        ("examples/q_learning.py", 1500, r"exact 4\.[678]"),  # below SP-AoR
        ("checks/interval_coverage.py", 1, r"Retry-2, p = 0.8: gap 8.511%, measure covers"),
    ],
)
def test_scripts(script, size, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, str(size)])
    runpy.run_path(str(ROOT / "experiments" / script))
    assert re.search(expected, capsys.readouterr().out)
