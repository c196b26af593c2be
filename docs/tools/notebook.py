"""Makes examples/tutorial.ipynb from docs/tutorial.md. Usage: python notebook.py [--run]

With --run it also runs the notebook, prints what that printed, and saves its pictures for the page.
"""

import base64
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "tutorial.md"
NOTEBOOK = ROOT / "examples" / "tutorial.ipynb"

_CODE = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_DRAWN_PICTURE = re.compile(r"^!\[.*\]\((images/tutorial-.*)\)\n", re.MULTILINE)  # the notebook draws these itself
_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_SECONDS_A_CELL = 600


def notebook_of(page: str) -> NotebookNode:
    cells = []
    for number, part in enumerate(_CODE.split(page)):
        if number % 2:
            cells.append(new_code_cell(part.strip(), id=f"cell-{number}"))
        elif text := _DRAWN_PICTURE.sub("", part).strip():
            cells.append(new_markdown_cell(_LINK.sub("../docs/", text), id=f"cell-{number}"))
    return new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def run(notebook: NotebookNode, picture_files: list[str]) -> None:
    from nbclient import NotebookClient

    with tempfile.TemporaryDirectory() as scratch:
        NotebookClient(notebook, timeout=_SECONDS_A_CELL, resources={"metadata": {"path": scratch}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    print("".join(output.get("text", "") for output in outputs))
    pictures = [output.data["image/png"] for output in outputs if "image/png" in output.get("data", {})]
    for file, picture in zip(picture_files, pictures, strict=True):
        (PAGE.parent / file).write_bytes(base64.b64decode(picture))


def main() -> None:
    page = PAGE.read_text(encoding="utf-8")
    notebook = notebook_of(page)
    nbformat.write(notebook, NOTEBOOK)
    if "--run" in sys.argv:
        run(notebook, _DRAWN_PICTURE.findall(page))


if __name__ == "__main__":
    main()
