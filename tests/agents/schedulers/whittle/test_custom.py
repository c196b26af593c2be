import numpy as np
import pytest

from aoi_agents import Whittle
from aoi_gym import Network, RelaySystem, catalog, simulate

LINK = RelaySystem(1, 0.5, 0, 0)


@pytest.mark.parametrize("power", [1, 2])
def test_a_power_of_the_age_has_its_closed_form_also_past_the_table(power):
    """The index is the price at which sending from the age d on costs as much as sending from d + 1 on."""

    def cost_and_rate(threshold):
        ages = np.arange(1.0, threshold + 200)
        visits = 0.5 ** np.maximum(ages - threshold, 0)
        return visits @ ages**power / visits.sum(), 2 / visits.sum()

    scheduler = Whittle(Network([catalog.power_cost(LINK, power)] * 3))
    for d, error in [
        (1, 0.005),
        (2, 0.005),
        (5, 0.005),
        (10, 0.005),
        (10**4, 0.4),
    ]:  # past the table it is a rough guess
        (cost, rate), (later_cost, later_rate) = cost_and_rate(d), cost_and_rate(d + 1)
        index = (later_cost - cost) / (rate - later_rate)
        assert scheduler.indices([0, d, d] * 3)[0] == pytest.approx(index, rel=error)


@pytest.mark.slow
def test_equal_sources_past_their_deadline_take_turns():
    network = Network([catalog.deadline(RelaySystem(1, 1, 0, 0), slots=2)] * 5)
    assert simulate(network, Whittle(network), 3000, 0).source_share == pytest.approx([0.2] * 5, abs=0.02)
