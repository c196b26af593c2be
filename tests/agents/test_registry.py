import pytest

from aoi_agents import RatioAoR, SPAoR, registry
from aoi_agents.learning import ALGORITHMS
from aoi_agents.registry import Role
from aoi_gym import Network, RelaySystem, catalog
from systems import KINDS, SENSOR


@pytest.mark.parametrize("system", KINDS.values(), ids=KINDS)
def test_the_learners_play_every_kind(system):
    learners = registry.with_role(Role.LEARNER)
    assert tuple(entry.algorithm for entry in learners) == ALGORITHMS
    assert all(entry.why_not(system) is None for entry in learners)


@pytest.mark.parametrize(
    ("system", "names"),
    [
        (catalog.bursty(RelaySystem()), ["sp", "rp", "ratio", "direct", "greedy", "random", "optimal"]),
        (catalog.hidden_arrivals(RelaySystem()), ["random", "optimal"]),
        (SENSOR, ["random", "optimal"]),
        (Network([SENSOR] * 2), ["whittle"]),
    ],
)
def test_the_baselines_of_a_system(system, names):
    assert [entry.name for entry in registry.baselines_for(system)] == names


def test_an_agent_that_cannot_play_says_why():
    with pytest.raises(ValueError, match="SP-AoR cannot play this system: .*no field s"):
        registry.find("sp").make(SENSOR)


@pytest.mark.parametrize("role", [Role.PROTOCOL, Role.SCHEDULER])
def test_agents_that_share_a_plot_look_different(role):
    looks = [entry.look for entry in registry.with_role(role, Role.LEARNER, Role.STOCK_LEARNER)]
    assert len({look.colour for look in looks}) == len({look.marker for look in looks}) == len(looks)


def test_a_closed_form_is_only_for_its_own_agent_and_system():
    class Changed(SPAoR):
        pass

    assert registry.closed_form_of(SPAoR(), RelaySystem()) == pytest.approx(4.9458, abs=5e-5)
    assert registry.closed_form_of(Changed(), RelaySystem()) is None
    assert registry.closed_form_of(RatioAoR(), RelaySystem()) is None
    assert registry.closed_form_of(SPAoR(), catalog.deadline(RelaySystem())) is None
