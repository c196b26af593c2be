"""The examples of the README and of every page under docs/, and the scripts under experiments/.

A comment on any line of a `print` call promises what that call prints. A block of Python runs on its own, unless it
imports nothing: then it continues the block before.
"""

import ast
import io
import re
import runpy
import shlex
import sys
import tokenize
from collections import defaultdict

import nbformat
import pytest
import typer
from stable_baselines3 import PPO

from aoi_experiments.cli import app
from helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"  # one session from top to bottom
RECIPES = ROOT / "docs" / "recipes.md"  # they need other frameworks, and `make recipes` runs them


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def examples(page):
    if page == TUTORIAL:
        return ["".join(blocks(page, "python"))]
    joined = []
    for code in blocks(page, "python"):
        if joined and not any(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(ast.parse(code))):
            joined[-1] += code
        else:
            joined.append(code)
    return joined


def promises(code):
    """The lines of each `print` call, with a comment that stands on one of them."""
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {token.start[0]: token.string.lstrip("# ") for token in tokens if token.type == tokenize.COMMENT}
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "print":
            lines = range(node.lineno, node.end_lineno + 1)
            yield from ((lines, comments[line]) for line in lines if line in comments)


def check_example(code):
    printed = defaultdict(io.StringIO)

    def print_by_line(*values, **options):
        print(*values, **options, file=printed[sys._getframe(1).f_lineno])

    exec(code, {"__name__": "__main__", "print": print_by_line})
    assert printed or "def train(" in code, f"this example prints nothing:\n{code}"
    for lines, promised in promises(code):
        assert promised in "".join(printed[line].getvalue() for line in lines)


def short_name(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page != RECIPES], ids=short_name)
def test_python_examples_print_what_their_comments_say(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: sys.modules["matplotlib.pyplot"].close())
    learn = PPO.learn
    monkeypatch.setattr(PPO, "learn", lambda model, steps, **options: learn(model, min(steps, 1), **options))
    for code in examples(page):
        check_example(code)


@pytest.mark.parametrize(
    "code",
    [
        "print(1 + 1)  # {}\n",
        "print(\n    1 + 1\n)  # {}\n",
        "print(  # {}\n    1 + 1\n)\n",
        "for _ in 'a':\n    print('#', 1 + 1)  # {}\n",
        "print(3)\nprint(1 + 1)  # {}\n",
    ],
)
def test_a_broken_promise_is_noticed_however_the_print_is_laid_out(code):
    check_example(code.format(2))
    with pytest.raises(AssertionError):
        check_example(code.format(3))


@pytest.mark.parametrize("page", PAGES, ids=short_name)
def test_commands_parse(page):
    commands = typer.main.get_command(app).commands
    script = "".join(blocks(page, "sh")).replace("\\\n", " ")
    for line in re.findall(r"^aoi-gym (.*)", script, re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        assert name in commands
        commands[name].make_context(name, arguments)  # raises on an unknown option or a bad value


@pytest.mark.parametrize("page", PAGES, ids=short_name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], target


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    ("script", "size", "expected"),
    [
        ("../examples/stock_sb3.py", 1000, r"PPO: exact .*\nDQN: exact"),
        ("../examples/maskable_ppo.py", 2000, r"MaskablePPO: exact \d\.\d+"),
        ("examples/q_learning.py", 1500, r"exact 4\.[678]"),  # below SP-AoR; by the path that it was released under
        ("checks/interval_coverage.py", 1, r"Retry-2, p = 0.8: gap 8.511%, measure covers"),
    ],
)
def test_scripts(script, size, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, str(size)])
    runpy.run_path(str(ROOT / "experiments" / script), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


def test_the_notebook_is_the_tutorial():
    tool = runpy.run_path(str(ROOT / "docs/tools/notebook.py"))
    assert nbformat.read(tool["NOTEBOOK"], 4) == tool["notebook_of"](TUTORIAL.read_text(encoding="utf-8"))
