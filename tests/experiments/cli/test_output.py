import math

from aoi_experiments.cli import output


def test_users_text_cannot_steer_the_terminal():
    assert output.plain("a\x1b[31m\u202eb é") == "a\\x1b[31m\\u202eb é"


def test_a_missing_an_unknown_and_an_infinite_figure_differ():
    assert [output.figure(value) for value in (None, math.nan, math.inf, 1)] == ["-", "unknown", "inf", "1.0000"]


def test_progress_and_stray_prints_go_to_standard_error(capsys):
    with output.working() as progress:
        print("stray")
        progress("solving", 3, 3)
    assert tuple(capsys.readouterr()) == ("", "stray\nsolving: 3 of 3\n")
