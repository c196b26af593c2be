import math

import numpy as np
import pytest

from aoi_agents import RPAoR
from aoi_gym import NotMemorylessError, RelaySystem, TooLargeError, catalog, evaluate, theory
from rules import CLOCKED, FORK, FROM_PAPERS, always, by_linear_program, link, never, sends_when, threshold_average
from systems import BLIND_SENSOR


@pytest.mark.parametrize("threshold", [1, 3, 600])
def test_a_threshold_policy_has_its_closed_form(threshold):
    result = evaluate(link(price=5), sends_when(lambda age: age >= threshold))
    exact = threshold_average(threshold, 0.5, 5)
    assert abs(result.average_cost - exact) <= result.error <= 2e-5 * exact
    assert result.transmit_rate == pytest.approx(2 / (threshold + 1), rel=1e-4)


@pytest.mark.parametrize("name", ["harq", "incorrect information", "queue", "fading", "reward", "no ages"])
def test_a_randomised_policy_has_the_average_of_a_linear_program(name):
    system = FROM_PAPERS[name]
    probabilities = [0.8, 0.2] if len(system.actions) == 2 else [0.5, 0.3, 0.2]
    result = evaluate(system, lambda observations: np.tile(probabilities, (len(observations), 1)))
    assert result.average_cost == pytest.approx(by_linear_program(system, 80, probabilities), rel=1e-5)


def test_a_relay_that_looks_fresh_at_the_caps_does_not_mislead():
    relay = RelaySystem(p=1)
    result = evaluate(catalog.power_cost(relay, power=1), RPAoR())
    assert result.average_cost == pytest.approx(theory.rp_average_aoi(relay), rel=1e-5)


def test_a_policy_that_is_silent_at_most_caps_is_not_taken_for_stopped():
    """A cycle is 7 slots times a geometric number with the mean 2."""
    assert evaluate(link(), sends_when(lambda age: age % 7 == 0)).average_cost == pytest.approx(11, rel=1e-5)


def test_a_deterministic_cycle():
    assert evaluate(FROM_PAPERS["time division"], always).average_cost == pytest.approx(4.5)


def test_several_closed_classes_count_by_their_chances():
    assert evaluate(FORK, always).average_cost == pytest.approx(0.75 * 2 + 0.25 * 4, rel=1e-5)


def test_an_age_that_grows_for_ever_at_no_cost_leaves_the_average_finite():
    assert evaluate(CLOCKED, always).average_cost == pytest.approx(2, rel=1e-5)


def test_a_policy_that_reads_such_an_age_is_refused():
    with pytest.raises(TooLargeError, match="too large"):
        evaluate(CLOCKED, lambda observations: observations[:, 1] % 2, effort=0.01)


def test_silence_under_a_deadline_costs_1():
    result = evaluate(link(lambda age: age > 8), never)
    assert (result.average_cost, result.transmit_rate) == pytest.approx((1, 0))


def test_a_cost_that_outgrows_the_deliveries_is_infinite():
    assert evaluate(link(lambda age: 3.0**age), always).average_cost == math.inf


def test_the_policy_sees_no_hidden_field():
    widths = set()

    def policy(observations):
        widths.add(observations.shape[1])
        return always(observations)

    evaluate(BLIND_SENSOR, policy)
    assert widths == {1}


def test_a_policy_with_a_memory_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(NotMemorylessError):
        evaluate(link(), lambda observations: rng.integers(2, size=len(observations)))


def test_the_cost_is_not_called_an_age():
    result = evaluate(link(), always)
    assert math.isnan(result.average_aoi)
    assert math.isnan(result.peak_aoi)
    with pytest.raises(ValueError, match="no age at D"):
        result.violation(3)
