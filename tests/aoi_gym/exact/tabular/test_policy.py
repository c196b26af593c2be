import pytest

from aoi_gym import evaluate, solve
from rules import FROM_PAPERS, SEND, TWO_QUEUES, queue, quick_and_slow
from systems import BLIND_SENSOR

SYSTEMS = {**FROM_PAPERS, "dear service": queue(0.5, price=200), "hidden": BLIND_SENSOR, "two queues": TWO_QUEUES}


@pytest.mark.parametrize("name", quick_and_slow(SYSTEMS, quick=["harq", "queue", "dear service", "hidden", "fading"]))
def test_the_policy_attains_the_optimum_on_the_uncapped_system(name):
    solution = solve(SYSTEMS[name])
    assert evaluate(solution.system, solution.policy).average_cost == pytest.approx(solution.average_cost, rel=2e-5)


def test_a_queue_is_still_served_far_past_its_cap():
    assert solve(FROM_PAPERS["queue"]).policy([[10**6]]).tolist() == [SEND]
