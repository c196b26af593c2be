"""Runs docs/recipes.md. Usage: python recipes.py [WORD OF A TITLE ...]

Each recipe has a virtual environment of its own, which borrows our packages and adds only what its framework needs.
A recipe passes if all its blocks of code run, and they print a finite gap.
"""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "recipes.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
GAP = re.compile(r"gap_percent=[\d.e-]+|^Your policy .*\d%", re.MULTILINE)
SHOWN = 3000  # characters from the end of a failed recipe's output


def programs_for(title: str) -> Path:
    """The `bin` folder of the recipe's environment, which is made on first use."""
    folder = Path(sys.prefix, "recipes", re.sub(r"\W+", "-", title.lower()))
    if not folder.exists():
        venv.create(folder, with_pip=True)
        ours = sysconfig.get_path("purelib")
        theirs = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
        (theirs / "borrowed.pth").write_text(f"import site; site.addsitedir({ours!r})")
    return folder / "bin"


def passes(title: str, text: str) -> bool:
    programs = programs_for(title)
    printed = ""
    with tempfile.TemporaryDirectory() as scratch:
        search_path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        variables = os.environ | {"PATH": search_path, "MINARI_DATASETS_PATH": scratch}
        for language, code in BLOCK.findall(text):
            command = ["sh", "-ec", code] if language == "sh" else [str(programs / "python"), "-c", code]
            done = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True)
            if done.returncode != 0:
                print(f"{title}: failed\n{done.stderr[-SHOWN:]}", flush=True)
                return False
            printed += done.stdout
    gaps = GAP.findall(printed)
    if not gaps:
        print(f"{title}: no finite gap in {printed[-SHOWN:]}", flush=True)
        return False
    print(f"{title}: {', '.join(gaps)}", flush=True)
    return True


def main() -> None:
    words = sys.argv[1:]
    _, *sections = PAGE.read_text(encoding="utf-8").split("\n## ")
    verdicts = []
    for section in sections:
        title, text = section.split("\n", 1)
        if not words or any(word in title for word in words):
            verdicts.append(passes(title, text))
    if not verdicts:
        sys.exit(f"no recipe has any of {words} in its title")
    if not all(verdicts):
        sys.exit(1)


if __name__ == "__main__":
    main()
