import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from aoi_agents import RPAoR, SPAoR
from aoi_gym import RelaySystem, catalog, evaluate, solve

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures" / "custom.json").read_text())["catalog"]
QUICK = ("power_cost",)
ROWS = [pytest.param(row, id=row["name"], marks=() if row["name"] in QUICK else pytest.mark.slow) for row in REFERENCE]


def system_of(row):
    parameters = {key: value for key, value in row.items() if key not in ("name", "system", "optimum", "sp", "rp")}
    return catalog.build(row["name"], RelaySystem(*row["system"]), parameters)


def random_relay(seed, weakest):
    rng = np.random.default_rng(seed)
    p, p_sd, p_sr, p_rd = rng.uniform(weakest, 1, 4)
    return RelaySystem(max(p, 0.6), p_sd * rng.choice([0, 0.5, 1]), p_sr, p_rd, rng.choice([0, 3]) * rng.random())


@pytest.mark.parametrize("row", ROWS)
def test_the_optimum_has_its_reference_value(row):
    assert solve(system_of(row)).average_cost == pytest.approx(row["optimum"], abs=1e-4)


@pytest.mark.parametrize("row", ROWS)
def test_the_protocols_have_their_reference_values(row):
    for name, protocol in (("sp", SPAoR()), ("rp", RPAoR())):
        if name in row:
            assert evaluate(system_of(row), protocol).average_cost == pytest.approx(row[name], abs=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 10))])
def test_a_power_of_1_gives_the_relays_certified_optimum(seed):
    relay = random_relay(seed, weakest=0.4)
    assert solve(catalog.power_cost(relay, 1)).average_cost == pytest.approx(solve(relay).average_cost, rel=3e-5)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))])
def test_a_correlation_of_0_gives_the_relays_certified_optimum(seed):
    relay = random_relay(seed, weakest=0.7)
    assert solve(catalog.bursty(relay, 0)).average_cost == pytest.approx(solve(relay).average_cost, rel=3e-5)


def test_hidden_arrivals_are_bounded_by_the_relays_optimum():
    relay = random_relay(0, weakest=0.6)
    solution = solve(catalog.hidden_arrivals(relay))
    assert not solution.is_optimum
    assert solution.average_cost == pytest.approx(solve(relay).average_cost, rel=3e-5)


def test_a_bursty_direct_link_has_its_closed_form():
    """With q = 1/2 a link flips with the chance f = (1 − correlation)/2, and the average is 1/p + 1/(2f)."""
    system = catalog.bursty(RelaySystem(p=1, p_sd=0.5, p_sr=1, p_rd=1), correlation=0.6)
    result = evaluate(system, lambda ages: np.zeros(len(ages), int))
    assert result.average_cost == pytest.approx(1 + 1 / 0.4, rel=1e-5)


def test_a_broadcast_with_an_empty_battery_is_silence():
    system = catalog.harvesting(RelaySystem(transmit_cost=2))
    assert system.outcomes((0, 3, 5, 0), catalog.O_S) == system.outcomes((0, 3, 5, 0), catalog.O_N)


def test_the_masks_do_not_give_hidden_arrivals_away():
    masks = catalog.hidden_arrivals(RelaySystem()).action_masks([[0, 5, 5], [5, 5, 5]])
    assert masks[0].tolist() == masks[1].tolist()


@pytest.mark.parametrize("name", catalog.ENTRIES)
def test_an_entry_comes_back_from_its_description_and_its_pickle(name):
    system = catalog.build(name, RelaySystem(p=0.5, transmit_cost=1), {})
    assert catalog.from_description(json.loads(json.dumps(system.description()))) == system
    assert pickle.loads(pickle.dumps(system)) == system


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("power_cost", {"power": 0}, "power must be"),
        ("deadline", {"slots": 2.5}, "slots must be"),
        ("harvesting", {"harvest": 0}, "harvest must be"),
        ("bursty", {"correlation": 1}, r"correlation must be a number in \[0, 1\)"),
        ("bursty", {"observed": "no"}, "observed must be"),
        ("bursty", {"corelation": 0.5}, "did you mean 'correlation'"),
        ("hidden_arrivals", {"power": 2}, "has no parameters"),
        ("burst", {}, "did you mean 'bursty'"),
    ],
)
def test_a_bad_parameter_is_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        catalog.build(name, RelaySystem(), parameters)
