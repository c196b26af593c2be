import pytest

from aoi_agents.learning.families import family_for
from aoi_gym import Network
from systems import KINDS, SENSOR
from tiny_runs import RELAY


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (RELAY, (1, "system")),
        (Network([RELAY]), (2, "network")),
        (SENSOR, (3, "system")),
        (Network([SENSOR]), (3, "network")),
        (KINDS["channels"], (3, "network")),
    ],
)
def test_relays_on_one_channel_keep_their_formats(system, expected):
    family = family_for(system)
    assert (family.format_version, family.noun) == expected
