import pytest

from aoi_agents import registry, train
from aoi_agents.learning import can_train
from aoi_gym import Network
from systems import SENSOR
from tiny_runs import PAIR, RELAY

REFUSED = {
    "2 channels": Network([RELAY] * 3, channels=2),
    "a custom system": SENSOR,
    "custom sources": Network([RELAY, SENSOR]),
}


@pytest.mark.parametrize(("obstacle", "system"), REFUSED.items())
def test_a_system_without_a_family_is_refused_with_the_way_out(obstacle, system, tmp_path):
    with pytest.raises(ValueError, match=f"not on .*{obstacle}.*any other RL library"):
        train("ppo", system, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("system", [RELAY, Network([RELAY]), PAIR, *REFUSED.values()])
def test_the_registry_offers_the_learners_where_there_is_a_family(system):
    assert can_train(system) == (registry.find("ppo").why_not(system) is None)
