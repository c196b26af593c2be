import csv
import math

from aoi_agents.scoring import Score
from aoi_experiments.benchmark.files import write_tables_and_plot
from aoi_experiments.report import Report
from aoi_gym import Network, RelaySystem, catalog


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_network_has_a_row_for_each_agent_and_source(tmp_path):
    report = Report(Network([RelaySystem()] * 2, [1, 3], ["=1+1", "$x^$"]), None)
    report.scores["oldest"] = Score(4, 4, is_exact=False, source_aoi=(7, 3), source_share=(0.25, 0.75))
    report.scores["index"] = Score(math.inf, math.inf, is_exact=False, source_aoi=(math.inf, 2), source_share=(0, 1))
    write_tables_and_plot(tmp_path, report)
    assert [(row["agent"], row["average_aoi"]) for row in rows_of(tmp_path / "results.csv")] == [
        ("oldest", "4"),
        ("index", "inf"),
    ]
    sources = rows_of(tmp_path / "sources.csv")
    assert sources[0] == {"agent": "oldest", "source": "'=1+1", "weight": "1", "average_aoi": "7", "share": "0.25"}
    assert [row["source"] for row in sources] == ["'=1+1", "$x^$"] * 2
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


def test_no_column_calls_another_cost_an_age(tmp_path):
    report = Report(Network([catalog.deadline(RelaySystem())] * 2), None)
    report.scores["oldest"] = Score(average_cost=-0.5, is_exact=False, cost_is_age=False, source_share=(0.5, 0.5))
    write_tables_and_plot(tmp_path, report)
    assert all("aoi" not in (tmp_path / name).read_text() for name in ("results.csv", "sources.csv"))
