import pytest

from aoi_agents import DirectOnly
from aoi_experiments.assessment import assess
from aoi_gym import RelaySystem


def test_a_policy_stands_before_the_main_protocols():
    agents = assess(RelaySystem(p=1), DirectOnly())["agents"]
    assert list(agents) == ["policy", "sp", "rp", "ratio", "optimal"]
    assert (agents["policy"]["exact"], agents["optimal"]["exact"]) == pytest.approx((5, 4.49567005))


def test_a_policys_own_exception_is_named():
    with pytest.raises(ValueError, match="the policy raised ZeroDivisionError"):
        assess(RelaySystem(p=1), lambda ages: 1 / 0)
