import json

import pytest

from aoi_agents.storage import NotRebuildableError, described_in, format_version, is_described_in
from aoi_gym import Network, RelaySystem, catalog
from systems import BLIND_SENSOR, SENSOR

RELAY = RelaySystem(p=1 / 3, transmit_cost=2)
BURSTY = catalog.bursty(RELAY, 0.25, observed=True)


def stored(system):
    return json.loads(json.dumps(system.describe()))


@pytest.mark.parametrize(
    ("system", "version"),
    [
        (RELAY, 1),
        (Network([RELAY]), 2),
        (Network([RELAY] * 3, channels=2), 3),
        (BURSTY, 3),
        (Network([RELAY, BURSTY], [1, 2.5], ["a", "b"]), 3),
    ],
)
def test_a_system_is_read_back_from_the_oldest_format_that_holds_it(system, version):
    assert described_in(stored(system)) == system
    assert format_version(system) == version


@pytest.mark.parametrize("system", [SENSOR, Network([RELAY, SENSOR])])
def test_a_users_rule_is_never_imported(system):
    with pytest.raises(NotRebuildableError, match="imports nothing"):
        described_in(stored(system))


def test_no_default_fills_a_gap():
    with pytest.raises(KeyError, match="p_sd"):
        described_in({"system": {"p": 1}})


def test_a_users_rule_is_recognised_at_any_address():
    assert is_described_in(SENSOR.found_at("elsewhere:system"), stored(SENSOR))
    assert not is_described_in(BLIND_SENSOR, stored(SENSOR))
    assert not is_described_in(Network([SENSOR] * 3), stored(Network([SENSOR] * 3, channels=2)))
