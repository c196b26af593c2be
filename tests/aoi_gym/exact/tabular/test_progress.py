import sys

from aoi_gym import solve
from aoi_gym.exact.tabular import progress
from rules import link


def test_a_terminal_shows_the_count_and_is_left_clean(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    solve(link())
    shown = capsys.readouterr().err
    assert shown.startswith("\rsolving: 1 states")
    assert shown.endswith(" \r")


def test_a_log_file_gets_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    solve(link())
    assert capsys.readouterr() == ("", "")


def test_a_callers_display_ends_at_the_number_of_states():
    calls = []
    solution = solve(link(), progress=lambda done, total: calls.append((done, total)))
    assert calls[-1] == (solution.states, solution.states)
    assert all(done < total for done, total in calls[:-1])
