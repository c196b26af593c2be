from pathlib import Path

import pytest

from aoi_experiments import systems
from aoi_gym import Network, RelaySystem, catalog
from own_rules import LINK, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder")

RELAY = RelaySystem(1, 0.5, 0, 0)


@pytest.mark.parametrize("name", systems.NAMES)
def test_a_source_is_made_again_from_its_name_and_parameters(name):
    source = systems.named_source(name, RELAY)
    found_name, parameters = systems.variation_of(source)
    assert found_name == name
    assert systems.named_source(name, RELAY, parameters) == source


@pytest.mark.parametrize("address", ["mine:system", "rules/other.py:system"])
def test_a_users_system_keeps_the_address_that_it_was_given_by(address):
    Path("rules").mkdir()
    Path("rules/other.py").write_text(LINK)
    write_module(LINK)
    assert systems.named_source(address).description()["custom"] == address


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("burst", "did you mean 'bursty'.*module:name"),
        ("mine.py", "module:name"),
        ("mine:", "not of the form module:name"),
        ("absent:system", "No module named 'absent'"),
        ("mine:absent", "no attribute 'absent'"),
        ("mine:slot", "must be a CustomSystem"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    write_module(LINK)
    with pytest.raises(ValueError, match=message):
        systems.named_source(name)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (RelaySystem(transmit_cost=2), "p = 0.8, p_sd = 0.2, p_sr = 0.8, p_rd = 0.3, transmit_cost = 2"),
        (Network([RELAY]), "a network of 1 source, each with p = 1, p_sd = 0.5, p_sr = 0, p_rd = 0"),
        (Network([RELAY, RelaySystem()], channels=2), "a network of 2 sources on 2 channels"),
        (
            catalog.bursty(RELAY),
            "bursty (correlation = 0.7, observed = false) with p = 1, p_sd = 0.5, p_sr = 0, p_rd = 0",
        ),
    ],
)
def test_in_words(system, words):
    assert systems.in_words(system) == words
