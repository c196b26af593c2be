from typing import NamedTuple

import pytest

from aoi_gym import CustomSystem, TooLargeError, evaluate, solve
from aoi_gym.exact.tabular import limits
from rules import Link, always, link


class Trio(NamedTuple):
    a: int = 1
    b: int = 1
    c: int = 1
    idle: bool = False


def trio(calls):
    def slot(state, action, coin):
        calls.append(state)
        ages = [1 if action == which and coin(0.9) else age + 1 for which, age in enumerate(state[:3])]
        return Trio(*ages), sum(ages)

    return CustomSystem(slot, Trio(), ["a", "b", "c"], ages=["a", "b", "c"])


@pytest.fixture
def few_states(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 200)


def test_a_refusal_names_the_fields_that_grew(few_states):
    with pytest.raises(TooLargeError, match=r"over 200 states.*grew are [abc] \(\d+ values\)") as refusal:
        solve(trio([]))
    assert "idle" not in str(refusal.value)


def test_a_refusal_is_remembered(few_states):
    calls = []
    system = trio(calls)
    with pytest.raises(TooLargeError):
        solve(system)
    first = len(calls)
    with pytest.raises(TooLargeError):
        solve(system)
    assert len(calls) - first < first / 10


def test_a_higher_effort_lifts_a_refusal_for_good(few_states):
    system = trio([])
    with pytest.raises(TooLargeError):
        solve(system)
    assert solve(system, effort=1000) is solve(system)


def test_a_slow_rule_is_refused_by_the_clock(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SECONDS", -1)
    with pytest.raises(TooLargeError, match="seconds"):
        solve(link())


def test_a_rule_with_many_coins_is_stopped_at_its_first_move_past_the_time_limit(monkeypatch):
    calls = []

    def slot(state, action, coin):
        calls.append(state)
        age = 1 if sum(coin(0.5) for _ in range(7)) > 4 else state.age + 1
        return Link(age), age

    system = CustomSystem(slot, Link(), ["send"], ages=["age"])
    calls.clear()
    system.check_unchanged()
    for_the_check = len(calls)
    calls.clear()
    monkeypatch.setattr(limits, "MAX_SECONDS", -1)
    with pytest.raises(TooLargeError, match="seconds"):
        solve(system)
    assert len(calls) < for_the_check + 4 * 2**7  # an audit triples the calls of a move


@pytest.mark.parametrize("task", [solve, lambda system: evaluate(system, always)])
def test_a_growing_field_that_is_not_in_ages_is_named_with_a_state_and_an_action(task):
    with pytest.raises(ValueError, match=r"'age' keeps growing.*\(age=\d+\) with action \d .*not in `ages`"):
        task(link(ages=()))
