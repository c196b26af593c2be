import math
from fractions import Fraction
from unittest import mock

import pytest

from aoi_agents import MaxWeight, OldestFirst, Scheduler, should_forward
from aoi_gym import Network, RelaySystem, simulate
from systems import CHARGED, KINDS

PAIR = Network([RelaySystem()] * 2)


class CopiedMaxWeight(Scheduler):
    @staticmethod
    def score(source, s, r, d):
        drop = source.q * (d - s)
        if should_forward(source, s, r, d):
            drop = max(source.p_rd * (d - r), 0.1 * drop)
        return math.sqrt(source.weight / source.q) * drop


@pytest.mark.filterwarnings("error")  # the warning that it runs as plain Python
def test_a_users_rule_runs_compiled_and_plays_as_ours():
    network = KINDS["channels"]
    mine = CopiedMaxWeight(network)
    with mock.patch.object(mine, "act", wraps=mine.act) as act:
        assert simulate(network, mine, 10**6, 0) == simulate(network, MaxWeight(network), 10**6, 0)
    assert act.call_count < 1000  # only the probe for a memory asks from Python


def test_a_subclass_of_ours_can_change_the_route():
    class NeverForwards(OldestFirst):
        @staticmethod
        def forwards(source, s, r, d):
            return False

    ages = [0, 1, 9, 0, 2, 2]
    assert (OldestFirst(PAIR)(ages), NeverForwards(PAIR)(ages)) == (1, 0)


def test_a_rule_that_numba_cannot_compile_still_plays():
    class WithFractions(Scheduler):
        @staticmethod
        def score(source, s, r, d):
            return float(Fraction(int(d - s), 3))

    with pytest.warns(RuntimeWarning, match="WithFractions runs as plain Python"):
        assert WithFractions(PAIR)([0, 3, 3, 1, 7, 7]) == 2


def test_a_score_with_other_arguments_is_refused():
    class Short(Scheduler):
        @staticmethod
        def score(s, r, d):
            return d

    with pytest.raises(ValueError, match=r"must take \(source, s, r, d\)"):
        simulate(CHARGED, Short(CHARGED), 1000)


def test_a_score_that_returns_nothing_is_refused():
    class Forgetful(Scheduler):
        @staticmethod
        def score(source, s, r, d):
            pass

    with pytest.raises(ValueError, match="must return a number, got None"):
        simulate(CHARGED, Forgetful(CHARGED), 1000)
