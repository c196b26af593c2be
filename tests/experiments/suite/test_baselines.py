import pytest

from aoi_agents import registry
from aoi_experiments.suite import baselines, words
from aoi_experiments.suite.results import Results, Run, Status, TaskResult, task_results
from aoi_experiments.sweep.cell import ReferenceSummary
from aoi_experiments.sweep.work import run_cell
from aoi_gym.tasks import TASKS
from helpers import ROOT


def test_each_baseline_is_published_on_each_task_that_it_can_play():
    published = baselines.published()
    assert list(published[baselines.BEST_RULE].tasks) == list(TASKS)
    cells = [cell for cell in baselines.baseline_cells() if registry.find(cell.agent).learns]
    for cell in cells:
        run = published[cell.agent].tasks[cell.task].runs[cell.seed]
        assert run.status is not Status.FAILED
        assert run.slots == pytest.approx(cell.hyperparameters["steps"], rel=0.05)


@pytest.mark.parametrize("task", ["Paper", "Deadline", "Trio"])
def test_the_best_rule_comes_out_as_published(task):
    published = baselines.published()[baselines.BEST_RULE].tasks[task]
    cell = next(cell for cell in baselines.baseline_cells([task]) if cell.agent == published.agent)
    again = task_results([run_cell(cell)])[task]
    assert again.reference == (pytest.approx(published.reference.value), True)
    assert again.runs[0].gap_percent == pytest.approx(published.runs[0].gap_percent, rel=1e-3)


def test_a_rule_that_reads_hidden_fields_is_never_the_best():
    def on_bursty(agent, gap, reads_hidden_fields=False):
        run = Run(0, Status.MEASURED, gap, reads_hidden_fields=reads_hidden_fields)
        return Results(agent, {"Bursty": TaskResult(agent, ReferenceSummary(3.5, False), [run])})

    by_agent = {name: Results(name, {}) for name in registry.AGENTS}
    by_agent |= {"sp": on_bursty("sp", 100), "rp": on_bursty("rp", 50), "ratio": on_bursty("ratio", 1, True)}
    assert baselines.choose_baselines(by_agent)[baselines.BEST_RULE].tasks["Bursty"].agent == "rp"


@pytest.mark.parametrize("page", ["README.md", "docs/suite.md"])
def test_the_manual_has_the_published_scores(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for results in baselines.published().values():
        assert words.score(results.overall(TASKS)).split()[0] in text
