import csv

import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text as a sweep file, and gives its path."""

    def write(text, encoding="utf-8"):
        (tmp_path / "grid.toml").write_bytes(text.encode(encoding))
        return tmp_path / "grid.toml"

    return write


@pytest.fixture
def rows():
    """Reads a CSV file."""
    return lambda path: list(csv.DictReader(path.read_text().splitlines()))
