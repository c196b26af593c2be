import json
import math

import pytest

from aoi_agents.storage import to_json
from aoi_experiments.suite.report import Report
from aoi_experiments.suite.results import CurvePoint, Results, Run, Status, TaskResult
from aoi_experiments.sweep.cell import ReferenceSummary


def with_gaps(*gaps):
    runs = [Run(seed, Status.MEASURED, gap, 0.5, curve=[CurvePoint(1000, gap)]) for seed, gap in enumerate(gaps)]
    return TaskResult("ppo", ReferenceSummary(4, True), runs)


def test_a_comparison_leaves_out_on_both_sides_what_either_did_not_run():
    own = Results("own", {"Paper": with_gaps(25), "Rare": with_gaps(300)})
    theirs = Results("theirs", {"Paper": with_gaps(100), "Site": with_gaps(0)})
    apart = Results("apart", {"Site": with_gaps(0)})
    report = Report("own", 1, None, own, {}, {"theirs": theirs, "apart": apart})
    assert report.comparisons == {"theirs": (["Paper"], (0.8, None), (0.5, None))}
    assert report.overall.score == pytest.approx((0.8 + 0.25) / 2)


def test_a_task_has_the_median_gap_and_an_interval_over_all_seeds():
    result = with_gaps(2, 30, 4)
    assert (result.gap_percent, result.interval) == (4, (1.5, 30.5))


def test_a_tasks_result_is_read_back_from_strict_json():
    result = with_gaps(2)
    result.runs.append(Run(1, Status.FAILED, note="why", curve=[]))
    again = TaskResult.from_json(json.loads(to_json(result.as_json())))
    assert again == result
    assert (again.runs[1].gap_percent, again.runs[1].score) == (math.inf, 0)
