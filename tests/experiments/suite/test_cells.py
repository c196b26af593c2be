import pytest

from aoi_agents import registry
from aoi_experiments.suite.cells import chosen_tasks, plan_for
from aoi_experiments.sweep.work import run_cell


def test_tasks_come_in_the_suites_order_however_they_are_written():
    assert chosen_tasks(" trio, PAPER,Trio,") == chosen_tasks(["Trio", "Paper"]) == ["Paper", "Trio"]


@pytest.mark.usefixtures("short_measurements")
@pytest.mark.parametrize("agent", ["ppo", "dqn"])
def test_our_learners_keep_to_a_budget_with_their_calibration(agent):
    [cell] = plan_for(registry.find(agent), ["Paper"], seeds=1, budget=40_000).cells
    assert 30_000 < run_cell(cell).training.slots <= 40_000
