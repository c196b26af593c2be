import math
from typing import NamedTuple

import numpy as np
import pytest

from aoi_gym import CustomSystem, simulate


class Age(NamedTuple):
    age: int = 1


def link(cost_of):
    def slot(state, action, coin):
        age = 1 if action == 0 and coin(0.5) else state.age + 1
        return Age(age), cost_of(age)

    return CustomSystem(slot, Age(), ["send", "wait"], ages=["age"])


def always(action):
    return lambda observations: np.full(len(observations), action)


def test_silence_under_a_deadline_has_a_finite_average():
    run = simulate(link(lambda age: age > 3), always(1), 5000, 0)
    assert (run.average_cost, run.starved) == (pytest.approx(1, abs=0.01), ())


def test_a_cost_that_grows_as_slowly_as_a_logarithm_is_infinite():
    with pytest.warns(RuntimeWarning, match="the cost grows with it"):
        assert simulate(link(math.log), always(1), 5000, 0).average_cost == math.inf


def test_an_infinite_average_of_a_served_source_gets_no_interval():
    with pytest.warns(RuntimeWarning, match="may be infinite"):
        assert simulate(link(lambda age: 3.0**age), always(0), 20_000, 0).cost_ci95 == math.inf


def test_a_squared_age_raises_no_doubt():
    run = simulate(link(lambda age: age**2), always(0), 20_000, 0)
    assert run.note is None
    assert run.average_cost == pytest.approx(6, abs=2 * run.cost_ci95)


def test_a_busy_queue_gets_no_interval_from_a_short_run():
    """Its mean length is 10.88, and these slots alone would give 8.5 ± 1.3."""

    class Queue(NamedTuple):
        packets: int = 0

    def slot(state, action, coin):
        packets = state.packets - (state.packets > 0 and coin(0.7)) + coin(0.68)
        return Queue(packets), packets

    system = CustomSystem(slot, Queue(), ["serve"], ages=["packets"])
    with pytest.warns(RuntimeWarning, match="slow changes"):
        run = simulate(system, lambda states: np.zeros(len(states), int), 10**5, seed=0)
    assert run.cost_ci95 == math.inf
