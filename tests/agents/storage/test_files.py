import json
import math
from pathlib import Path

import pytest

from aoi_agents.storage import atomic, claim_folder, read_json, to_json, write_json


def test_json_is_strict():
    assert json.loads(to_json({"a": [math.inf, (math.nan, 1.5)]})) == {"a": [None, [None, 1.5]]}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "x").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "x") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_windows_holds_open_is_waited_for(tmp_path, monkeypatch):
    replace = Path.replace
    refusals = [PermissionError(13, "in use")] * 2

    def busy(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", busy)
    write_json(tmp_path / "x.json", 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1\n"]


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "damaged"), ("[]", "damaged"), ('{"format_version": 0}', "damaged"), ('{"format_version": 3}', "upgrade")],
)
def test_a_file_of_another_format_is_refused(tmp_path, content, message):
    (tmp_path / "x.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_json(tmp_path / "x.json", 1, 2)


def test_what_file_managers_leave_does_not_count_as_a_result(tmp_path):
    (tmp_path / ".DS_Store").touch()
    assert claim_folder(tmp_path) == tmp_path
    (tmp_path / "mine.txt").touch()
    with pytest.raises(ValueError, match="not empty"):
        claim_folder(tmp_path)
