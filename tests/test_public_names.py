"""The reference is made from docstrings, so each public name must be on one of its pages, with a whole docstring."""

import dataclasses
import inspect
import pkgutil
import re

import pytest

import aoi_agents
import aoi_gym
from helpers import ROOT

PAGES = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/reference/*.md")))
LISTED = re.findall(r"^::: (\S+)", PAGES, re.MULTILINE)


def public_names():
    for name in LISTED:
        found = pkgutil.resolve_name(name)
        for each in [f"{name}.{member}" for member in found.__all__] if inspect.ismodule(found) else [name]:
            if callable(pkgutil.resolve_name(each)):
                yield each


def described(docstring, heading):
    """The words under a heading such as "Args:"."""
    section = re.search(rf"^{heading}:\n((?: .*\n|\n)*)", docstring + "\n", re.MULTILINE)
    return set(re.findall(r"\w+", section[1])) if section else set()


@pytest.mark.parametrize("package", [aoi_gym, aoi_agents])
def test_all_that_a_package_exports_is_in_the_reference(package):
    assert [name for name in package.__all__ if f"{package.__name__}.{name}" not in LISTED] == []


@pytest.mark.parametrize("name", list(public_names()))
def test_a_docstring_has_arguments_a_result_and_an_example(name):
    found = pkgutil.resolve_name(name)
    docstring = inspect.cleandoc(found.__doc__ or "")
    assert ">>>" in docstring

    is_made_by_users = not (inspect.isclass(found) and issubclass(found, Exception | int))
    arguments = set(inspect.signature(found).parameters) - {"unknown"} if is_made_by_users else set()
    known = described(docstring, "Args")
    if dataclasses.is_dataclass(found) or hasattr(found, "_fields"):
        known |= described(docstring, "Attributes")
    assert {argument for argument in arguments - known if not argument.startswith("_")} == set()

    if inspect.isfunction(found) and inspect.signature(found).return_annotation is not None:
        assert described(docstring, "Returns")
