from typing import NamedTuple

import numpy as np
import pytest

from aoi_agents import Greedy, RatioAoR, SPAoR
from aoi_gym import CustomSystem, Network, RelaySystem, catalog
from systems import SENSOR

GRID = np.array([(s, r, d) for s, r, d in np.ndindex(4, 9, 9) if s <= min(r, d)])


class Shuffled(NamedTuple):
    d: int = 1
    secret: int = 0
    s: int = 0
    r: int = 1


def shuffled_system(actions=("O_S", "O_R", "O_N")):
    return CustomSystem(lambda state, action, coin: (state, 0), Shuffled(), actions, hidden=["secret"])


def test_a_protocol_finds_its_ages_by_name():
    agent = RatioAoR(0.5)
    assert (agent.for_system(shuffled_system())(GRID[:, [2, 0, 1]]) == agent(GRID)).all()


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (SENSOR, "no field s"),
        (catalog.hidden_arrivals(RelaySystem()), "s is hidden"),
        (shuffled_system(["O_R", "O_S", "O_N"]), "named O_S, O_R and O_N"),
        (Network([RelaySystem()] * 2), "takes a scheduler"),
    ],
)
def test_a_protocol_says_why_it_cannot_play(system, reason):
    with pytest.raises(ValueError, match=f"SPAoR cannot play this system: .*{reason}"):
        SPAoR().for_system(system)


def test_only_a_relay_and_the_catalogue_give_link_chances():
    assert Greedy(catalog.bursty(RelaySystem(p_sd=0.6))).system == RelaySystem(p_sd=0.6)
    with pytest.raises(ValueError, match="chances of the links"):
        Greedy(shuffled_system())
