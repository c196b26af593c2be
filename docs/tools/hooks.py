"""What MkDocs does to the pages, so that they can stay plain Markdown in the repository."""

import html
import posixpath
import re
from pathlib import Path

import typer
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from aoi_experiments.cli import app

ROOT = Path(__file__).parents[2]

_COMMANDS = "<!-- the commands' help -->"
_HELP_WIDTH = 100
_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """A file of the repository that a page links to is copied into the site, under repository/."""
    for page in files.documentation_pages():
        for link in _LINK.findall(page.content_string):
            target = _in_repository(link, page)
            if target and not files.get_file_from_path(_copy_of(target)):
                files.append(File.generated(config, _copy_of(target), content=(ROOT / target).read_bytes()))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def relinked(link: re.Match[str]) -> str:
        target = _in_repository(link[0], page.file)
        return posixpath.relpath(_copy_of(target), posixpath.dirname(page.file.src_uri) or ".") if target else link[0]

    return _LINK.sub(relinked, markdown).replace(_COMMANDS, _help_of_commands() if _COMMANDS in markdown else "")


def on_page_content(content: str, **_: object) -> str:
    """Formulas become MathML, which browsers draw with no script and no network."""

    def as_mathml(formula: re.Match[str]) -> str:
        tag, latex = formula.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return _FORMULA.sub(as_mathml, content)


def _in_repository(link: str, page: File) -> str | None:
    """Where a link leads from the repository's root, if that is outside of docs/."""
    target = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.src_uri), link))
    return None if target.startswith("docs/") else target


def _copy_of(target: str) -> str:
    """Text gets the ending .txt, so that a browser shows it."""
    return f"repository/{target}" if target.endswith((".ipynb", ".png")) else f"repository/{target}.txt"


def _help_of_commands() -> str:
    sections = []
    for name, command in typer.main.get_command(app).commands.items():
        context = command.context_class(command, info_name=f"aoi-gym {name}", terminal_width=_HELP_WIDTH)
        sections.append(f"## aoi-gym {name}\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(sections)
