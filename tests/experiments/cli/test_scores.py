import math

import pytest

from aoi_agents import registry
from aoi_agents.scoring import Measured, Score
from aoi_experiments.cli.scores import print_report
from aoi_experiments.report import Report
from aoi_gym import RelaySystem, catalog

DIRECT = RelaySystem(1, 0.6, 0, 0)


@pytest.fixture
def printed(capsys):
    def print_with(report, *names):
        for name in names:
            report.add_baseline(registry.find(name), slots=0)
        print_report(report)
        return capsys.readouterr().out

    return print_with


def test_with_hidden_fields_the_optimum_is_called_a_bound(printed):
    text = printed(Report.start(catalog.hidden_arrivals(DIRECT)), "sp", "optimal")
    assert "Lower bound *" in text
    assert "Gap over the bound" in text
    assert "* It reads hidden fields" in text
    assert "Left out (SP-AoR): a protocol needs the relay's ages s, r and d, and s is hidden." in text
    assert "Optimum" not in text


def test_an_optimum_of_0_gives_the_gap_in_cost_alone(printed):
    text = printed(Report.start(catalog.deadline(RelaySystem(1, 1, 0, 0), slots=2)), "random")
    assert text.splitlines()[4].split() == ["Random", f"{(2 / 3) ** 2:.4f}", f"{(2 / 3) ** 2:.4f}"]
    assert "%" not in text


def test_without_a_reference_there_are_plain_averages(printed):
    report = Report(catalog.deadline(DIRECT), None, note="it has too many states")
    measured = Measured(math.nan, math.inf, math.nan, None, 0.25, math.nan, 0.01)
    report.scores["policy"] = Score(cost_is_age=False, measured=measured)
    text = printed(report)
    assert "plain averages, with no gap: it has too many states." in text
    assert "measured cost 0.2500 ± 0.0100" in text
    assert "Gap" not in text
