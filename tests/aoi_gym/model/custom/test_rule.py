import itertools
import math
import random
import traceback

import numpy as np
import pytest

from aoi_gym import CustomSystem, evaluate, simulate, solve
from rules import TWO, Link, always
from systems import make

COUNTER = itertools.count()
GENERATOR = np.random.default_rng(0)


def until_heads(coin):
    tries = 1
    while not coin(0.5):
        tries += 1
    return Link(tries), 0


MISTAKES = {
    "a chance above 1": (lambda coin: (Link(1 + coin(1.2)), 0), r"chance must be a number in \[0, 1\], got 1.2"),
    "a chance that is NaN": (lambda coin: (Link(1 + coin(math.nan)), 0), "got nan"),
    "chances with a wrong sum": (lambda coin: (Link(coin.pick([0.5, 0.6])), 0), "must sum to 1"),
    "a coin that is not tossed": (lambda coin: (Link(1 if coin else 2), 0), "must be tossed"),
    "an infinite cost": (lambda coin: (Link(), math.inf), "cost must be finite"),
    "a cost that is NaN": (lambda coin: (Link(), math.nan), "cost must be finite"),
    "a cost that is no number": (lambda coin: (Link(), None), "cost must be a number"),
    "no cost": (lambda coin: Link(), r"must return \(Link\(...\), cost\)"),
    "a plain tuple": (lambda coin: ((1,), 0), "must return"),
    "the wrong order": (lambda coin: (0, Link()), "must return"),
    "a float field": (lambda coin: (Link(1.5), 0), "'age' must be an int or a bool, got the float 1.5"),
    "random.random": (lambda coin: (Link(1 + (random.random() < 1e-9)), 0), "randomness from `coin`"),
    "NumPy's generator": (lambda coin: (Link(), GENERATOR.random()), "randomness from `coin`"),
    "a counter": (lambda coin: (Link(), next(COUNTER)), "such as a counter"),
    "tosses without end": (until_heads, "without end"),
    "too many coins": (lambda coin: (Link(sum(coin(0.5) for _ in range(30))), 0), "over 16,384 ways"),
}


def wrong_at_age_3(result):
    def slot(state, action, coin):
        if state.age == 3 and action == 0:
            return result(coin)
        return Link(state.age + 1), state.age

    return CustomSystem(slot, Link(), TWO, ages=["age"])


def step_thrice(system):
    env = make(system)
    env.reset(seed=0)
    for _ in range(3):
        env.step(0)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_with_its_state_and_action(name):
    result, message = MISTAKES[name]
    with pytest.raises(ValueError, match=rf"state Link\(age=3\) with action 0 \('send'\): .*{message}"):
        solve(wrong_at_age_3(result))


@pytest.mark.parametrize(
    "use", [solve, step_thrice, lambda system: evaluate(system, always), lambda system: simulate(system, always, 100)]
)
def test_an_exception_in_the_rule_keeps_its_traceback(use):
    def divide(coin):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        use(wrong_at_age_3(divide))
    assert traceback.extract_tb(caught.tb)[-1].name == "divide"
    assert "Link(age=3) with action 0" in caught.value.__notes__[0]


@pytest.mark.parametrize(("flags", "message"), [([True], "a bool for each"), ([False, False], "at least one")])
def test_useful_must_flag_each_action_and_allow_one(flags, message):
    with pytest.raises(ValueError, match=message):
        CustomSystem(lambda state, action, coin: (state, 0), Link(), TWO, useful=lambda state: flags)
