import pytest

from rules import link

PLAIN = link()


def fingerprint(system):
    return system.description()["fingerprint"]


def test_rules_that_behave_alike_have_one_fingerprint():
    assert fingerprint(link(lambda age: 2 * age - age)) == fingerprint(PLAIN)


@pytest.mark.parametrize("change", [{"chance": 0.500001}, {"cost": lambda age: min(age, 1500)}])
def test_a_small_or_distant_change_gives_another(change):
    assert fingerprint(link(**change)) != fingerprint(PLAIN)
