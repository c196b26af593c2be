import json
import math

import pytest

from aoi_agents import MaxWeight, OldestFirst
from aoi_gym import Network, RelaySystem, simulate
from helpers import FIXTURES


@pytest.mark.parametrize("case", json.loads((FIXTURES / "networks.json").read_text()))
@pytest.mark.parametrize("name, kind", [("oldest", OldestFirst), ("max_weight", MaxWeight)])
def test_reference_values(case, name, kind):
    network = Network([RelaySystem(*source) for source in case["sources"]], case["weights"])
    average, ci95 = case[name]
    run = simulate(network, kind(network), 400_000, 0)
    assert run.average_aoi == pytest.approx(average, abs=1.5 * math.hypot(run.ci95, ci95))


@pytest.mark.parametrize("kind", [OldestFirst, MaxWeight])
def test_a_tie_goes_to_the_first_source(kind):
    assert kind(Network([RelaySystem()] * 3))([0, 1, 1, 0, 7, 7, 0, 7, 7]) == 2
