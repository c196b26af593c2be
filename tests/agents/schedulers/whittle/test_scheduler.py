import json
import math
from typing import NamedTuple

import numpy as np
import pytest

from aoi_agents import MaxWeight, OldestFirst, PriceIndex, Whittle
from aoi_experiments.links import read_links, survey_site
from aoi_gym import CustomSystem, Network, RelaySystem, TooLargeError, catalog, simulate
from helpers import FIXTURES, ROOT
from systems import BLIND_SENSOR, SENSOR

TRACE = ROOT.parent / "shared/data/grenoble.k7.gz"


def direct(q):
    return RelaySystem(1, q, 0, 0)


def average(network, kind, slots=10**6):
    return simulate(network, kind(network), slots, 0).average_cost


@pytest.mark.parametrize("case", json.loads((FIXTURES / "custom.json").read_text())["networks"])
def test_reference_values(case):
    sources = [
        direct(q) if power == 1 else catalog.power_cost(direct(q), power)
        for q, power in zip(case["p_sd"], case["powers"], strict=True)
    ]
    network = Network(sources, case["weights"], channels=case["channels"])
    expected, ci95 = case["whittle"]
    run = simulate(network, Whittle(network), 10**6 if network.layout.relays_only else 10**5, 0)
    assert run.average_cost == pytest.approx(expected, abs=1.5 * math.hypot(run.cost_ci95, ci95))


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [
        Network([direct(1), direct(0.05)]),
        Network([direct(1)] * 5 + [direct(0.02)]),
        Network([RelaySystem(1, 0, 0.9, 0.2), RelaySystem(1, 0, 0.2, 0.9), direct(0.9)]),
        Network([RelaySystem(), RelaySystem(0.5, 0, 0.6, 0.7), direct(0.05), direct(1)], [1, 300, 5, 1], channels=2),
    ],
)
def test_it_is_within_one_percent_of_the_best_other_scheduler(network):
    assert average(network, Whittle) < 1.01 * min(
        average(network, kind) for kind in (OldestFirst, MaxWeight, PriceIndex)
    )


@pytest.mark.slow
@pytest.mark.skipif(not TRACE.exists(), reason="the Grenoble trace is not part of the project")
def test_on_the_grenoble_site_it_is_no_worse_than_max_weight():
    network = survey_site(read_links(TRACE), "46").network
    assert average(network, Whittle, 5 * 10**6) < average(network, MaxWeight, 5 * 10**6)


def test_a_very_light_source_is_not_starved():
    network = Network([direct(0.9), RelaySystem(0.5, 0, 0.6, 0.7)], [10**6, 1])
    run = simulate(network, Whittle(network), 10**6, 0)
    assert run.note is None
    assert run.source_share[1] > 0


def test_a_custom_source_with_a_channel_to_itself_is_at_its_optimum():
    network = Network([SENSOR] * 2, channels=2)
    run = simulate(network, Whittle(network), 50_000, 0)
    assert run.average_cost == pytest.approx(2.90639, abs=2 * run.cost_ci95)


def test_mixed_sources_get_their_own_transmissions():
    scheduler = Whittle(Network([SENSOR, RelaySystem(), SENSOR], channels=2))
    assert scheduler([9, 0, 0, 1, 30, 5, 5]).tolist() == [2, 3]  # O_R of the relay, and the sensor that has a charge


def test_it_is_marked_where_it_reads_hidden_fields():
    assert not Whittle(Network([SENSOR] * 2)).reads_hidden_fields
    scheduler = Whittle(Network([BLIND_SENSOR] * 2))
    assert scheduler.reads_hidden_fields
    with pytest.raises(ValueError, match="whole states"):
        scheduler([3, 4])


class Job(NamedTuple):
    stage: int = 0


CHOOSING, WORKING, RESTING = range(3)


def buy_out(state, action, coin):
    """One transmission and a fee buy a source out of about ten. That pays only where transmissions are dear."""
    if state.stage == CHOOSING:
        return (Job(RESTING), 9) if action == 0 else (Job(WORKING), 0)
    penalty = 20 if state.stage == WORKING and action == 1 else 0
    return Job(CHOOSING if coin(0.1) else state.stage), penalty


def test_a_custom_source_that_is_not_indexable_is_named():
    network = Network([direct(0.5), CustomSystem(buy_out, Job(), ["send", "wait"])], names=["mast", "odd"])
    with pytest.warns(RuntimeWarning, match="source 'odd' is not indexable"):
        assert Whittle(network).not_indexable == ("odd",)


@pytest.mark.parametrize("relay", [RelaySystem(), RelaySystem(0.3, 0, 0.9, 0.9)])
def test_the_caps_of_a_table_do_not_make_a_relay_look_not_indexable(relay):
    assert Whittle(Network([relay] * 2)).not_indexable == ()


@pytest.mark.parametrize("sources", [[RelaySystem(), RelaySystem(1e-6)], map(direct, np.linspace(0.1, 1, 2001))])
def test_a_network_past_the_limits_is_refused(sources):
    with pytest.raises(TooLargeError, match="Max-Weight needs no preparation"):
        Whittle(Network(sources))
