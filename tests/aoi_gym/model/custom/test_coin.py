import numpy as np
import pytest

from aoi_gym import CustomSystem
from rules import Link


def chances_of(toss):
    system = CustomSystem(lambda state, action, coin: (Link(toss(coin)), 0), Link(), ["wait"])
    return {outcome.state[0]: outcome.chance for outcome in system.outcomes((1,), 0)}


def test_each_way_is_tried_and_equal_results_are_joined():
    assert chances_of(lambda coin: sum(coin(0.5) for _ in range(3))) == {0: 1 / 8, 1: 3 / 8, 2: 3 / 8, 3: 1 / 8}


def test_a_toss_may_depend_on_an_earlier_one():
    assert chances_of(lambda coin: coin(0.5) and 1 + coin(0.25)) == {0: 0.5, 1: 0.375, 2: 0.125}


def test_a_certain_coin_falls_one_way():
    assert chances_of(lambda coin: 2 * coin(1) + coin(0)) == {2: 1}


@pytest.mark.parametrize("kind", [list, np.array, lambda chances: np.array(chances, np.float32)])
def test_pick_skips_what_cannot_happen(kind):
    assert chances_of(lambda coin: coin.pick(kind([0, 0.3, 0, 0.7]))) == pytest.approx({1: 0.3, 3: 0.7})
