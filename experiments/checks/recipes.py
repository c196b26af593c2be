"""Runs docs/recipes.md. Usage: python recipes.py [WORD OF A TITLE ...]

Each recipe has an environment of its own, which borrows ours and overrides only what its framework needs.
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
GAP = re.compile(r"gap_percent=[\d.e-]+|^Your policy .*\d%", re.MULTILINE)


def environment(title: str) -> Path:
    folder = Path(sys.prefix, "recipes", re.sub(r"\W+", "-", title.lower()))
    if not folder.exists():
        venv.create(folder, with_pip=True)
        packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
        (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})")
    return folder / "bin"


def run(title: str, text: str) -> bool:
    programs, printed = environment(title), ""
    with tempfile.TemporaryDirectory() as scratch:
        variables = os.environ | {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "MINARI_DATASETS_PATH": scratch,
        }
        for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            command = ["sh", "-ec", code] if language == "sh" else [str(programs / "python"), "-c", code]
            done = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True)
            if done.returncode:
                print(f"{title}: failed\n{done.stderr[-3000:]}", flush=True)
                return False
            printed += done.stdout
    print(f"{title}: {', '.join(GAP.findall(printed)) or 'no finite gap in ' + printed[-1000:]}", flush=True)
    return bool(GAP.search(printed))


if __name__ == "__main__":
    recipes = [section.split("\n", 1) for section in PAGE.read_text().split("\n## ")[1:]]
    passed = [run(title, text) for title, text in recipes if any(word in title for word in sys.argv[1:] or [""])]
    sys.exit(not (passed and all(passed)))
