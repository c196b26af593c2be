from dataclasses import replace

import numpy as np
import pytest

from aoi_agents.schedulers.whittle.ladder import UsualPrices, climb, indices_of, read
from aoi_gym import Action, RelaySystem, solve
from aoi_gym.exact.bounds import subproblem_of

USUAL = UsualPrices(10, 10)


def indices(relay, states, sources=1):
    return indices_of(read(climb(subproblem_of(relay), USUAL, sources), np.array(states)), USUAL)


@pytest.mark.parametrize("q", [1, 0.5, 0.05])
@pytest.mark.parametrize(
    "ages, sources, error",
    [([1, 2, 3, 5, 10], 1, 0.005), ([1, 2, 3, 5, 10], 1000, 0.02), ([30, 100, 1000], 1, 0.06)],
    ids=["fine ladder", "coarse ladder", "above the ladder"],
)
def test_a_direct_link_has_the_closed_form(q, ages, sources, error):
    d = np.array(ages)
    found = indices(RelaySystem(1, q, 0, 0), [(0, age, age) for age in d], sources)
    assert found.values == pytest.approx(q * d * (d + (2 - q) / q) / 2, rel=error)


@pytest.mark.parametrize("state", [(0, 3, 3), (1, 1, 6), (2, 5, 9)])
def test_the_solver_turns_silent_at_the_index_of_a_relay(state):
    relay = RelaySystem()
    [index] = indices(relay, [state]).values
    below, above = (
        solve(replace(relay, transmit_cost=share * index)).regret([state]).argmin() for share in (0.99, 1.01)
    )
    assert below != 2 == above


def test_a_source_with_no_news_has_the_index_0():
    assert indices(RelaySystem(), [(4, 4, 4)]).values == [0]


def test_a_relay_is_called_not_indexable_where_the_solver_agrees():
    relay = RelaySystem(0.7, 0.293, 0.686, 0.453)
    states = np.array([(1, 7, 66)])
    cheap, dear = (solve(replace(relay, transmit_cost=price), tolerance=1e-4) for price in (494, 944))
    assert (cheap.regret(states).argmin(), dear.regret(states).argmin()) == (Action.O_N, Action.O_R)
    usual = UsualPrices(1000, 1000)
    assert not indices_of(read(climb(subproblem_of(relay), usual, 1), states), usual).is_indexable
