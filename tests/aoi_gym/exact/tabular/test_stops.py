import math

import numpy as np
import pytest

from aoi_gym import CustomSystem, TooLargeError, evaluate
from rules import FROM_PAPERS, SEND, TWO, TWO_QUEUES, WAIT, Moded, by_linear_program, link, never, sends_when


@pytest.mark.parametrize("cost", [float, math.log, math.exp])
def test_silence_has_an_infinite_average(cost):
    result = evaluate(link(cost), never)
    assert (result.average_cost, result.transmit_rate) == (math.inf, 0)


def test_a_policy_that_gives_up_at_a_rare_age_has_an_infinite_average():
    result = evaluate(link(), sends_when(lambda age: age < 5000))
    assert result.average_cost == math.inf
    assert result.stops_at[0] >= 5000


def test_so_has_one_that_serves_a_long_queue_too_slowly():
    assert evaluate(FROM_PAPERS["queue"], sends_when(lambda length: length < 100)).average_cost == math.inf


def test_with_a_bounded_cost_such_a_policy_is_refused():
    with pytest.raises(TooLargeError, match="lets 'age' grow for ever"):
        evaluate(link(lambda age: age > 3), sends_when(lambda age: age < 200))


def test_a_stop_that_cannot_be_reached_does_not_count():
    assert evaluate(link(chance=1), sends_when(lambda age: age == 100)).average_cost == pytest.approx(50.5)


def test_a_queue_that_waits_for_another_to_drain_has_not_stopped():
    """Priority for the dearer queue is optimal, by the cμ rule."""
    result = evaluate(TWO_QUEUES, lambda lengths: (lengths[:, 1] > 0).astype(int))
    assert result.average_cost == pytest.approx(by_linear_program(TWO_QUEUES, 20), rel=1e-5)


@pytest.mark.slow
def test_a_policy_that_waits_for_a_large_battery_has_not_stopped():
    def slot(state, action, coin):
        if action == SEND:
            return Moded(1, 0), 1
        return Moded(state.age + 1, min(state.mode + 1, 6000)), state.age + 1

    system = CustomSystem(slot, Moded(), TWO, ages=["age"])
    with pytest.raises(TooLargeError):  # its average is finite, though past this effort
        evaluate(system, lambda states: np.where(states[:, 1] == 6000, SEND, WAIT), effort=0.35)
