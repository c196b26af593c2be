import math

import pytest

from aoi_agents.reporting import tags
from aoi_agents.scoring import Score
from aoi_gym import RelaySystem
from systems import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_only_relays_have_an_age(kind):
    assert ("average_aoi" in tags.quantities(KINDS[kind])) == (kind in ("relay", "network", "channels"))


def test_the_cost_is_shown_only_where_it_is_not_the_age():
    assert "average_cost" not in tags.quantities(RelaySystem())
    assert "average_cost" in tags.quantities(RelaySystem(transmit_cost=1))


def test_an_infinite_value_is_charted_and_an_unknown_one_is_not():
    assert tags.known_values(RelaySystem(), Score(average_aoi=math.inf)) == {"average_aoi": math.inf}


def test_the_gap_and_the_age_sort_before_all_other_charts():
    values = {"gap_percent": 1.0, "average_aoi": 5.0}
    names = [*tags.of_policy(values), *tags.of_training(values), "action_share/O_S", "losses/loss"]
    assert sorted(names)[:2] == ["Overview/average_aoi", "Overview/gap_percent"]
