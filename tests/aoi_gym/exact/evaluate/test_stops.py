import math

import numpy as np
import pytest

from aoi_agents import RPAoR
from aoi_gym import (
    RelaySystem,
    TooLargeError,
    evaluate,
    theory,
)
from aoi_gym.exact.evaluate import chain
from helpers import sp_except

DEFAULT = RelaySystem()


@pytest.mark.parametrize(
    ("where", "action"),
    [
        (lambda s, r, d: d > 12, 2),
        (lambda s, r, d: d > 400, 2),
        (lambda s, r, d: d > 10**6, 1),  # forwards nothing
        (lambda s, r, d: r - d > 300, 2),
        (lambda s, r, d: d - r > 5000, 2),
        (lambda s, r, d: d - r == 7, 2),
    ],
)
def test_a_stop_is_found_however_rare(where, action):
    result = evaluate(DEFAULT, sp_except(where, action))
    assert (result.average_aoi, result.average_cost, result.violation(10**6)) == (math.inf, math.inf, 1)
    assert where(*result.stops_at)
    assert result.transmit_rate == (action != 2)


def test_stops_by_fading_probabilities_and_by_a_dead_link():
    def fading(ages):
        sends = np.exp(-ages[:, 2] / 500)
        return np.stack([sends, 0 * sends, 1 - sends], axis=1)

    assert evaluate(DEFAULT, fading).average_aoi == math.inf
    assert evaluate(RelaySystem(p_sd=0), sp_except(lambda s, r, d: d > 900, 0)).average_aoi == math.inf


@pytest.mark.parametrize(
    "where",
    [
        lambda s, r, d: (d > 300) & (d < 400),
        lambda s, r, d: s > 40,
        lambda s, r, d: (d > 300) & (s < 3),
        lambda s, r, d: (d > 300) & (d % 50 > 0),
    ],
)
def test_a_pause_is_no_stop(where):
    assert evaluate(DEFAULT, sp_except(where, 2)).average_aoi == pytest.approx(theory.sp_average_aoi(DEFAULT))


def test_a_stop_that_cannot_be_reached_does_not_count():
    def policy(ages):
        return np.where(ages[:, 2] > 3, 2, RPAoR()(ages))

    assert evaluate(RelaySystem(1, 0, 1, 1), policy).average_aoi == pytest.approx(2.5)
    assert evaluate(RelaySystem(1, 0, 1, 0.999), policy).average_aoi == math.inf


@pytest.mark.parametrize("links", [(0.2, 0.8, 1), (0.2, 1, 0.7)])
@pytest.mark.parametrize("lag", [40, 5000])
def test_a_perfect_link_hides_no_stop(links, lag):
    assert evaluate(RelaySystem(0.8, *links), sp_except(lambda s, r, d: d - r > lag, 2)).average_aoi == math.inf


def test_a_perfect_link_hides_no_stop_at_a_stale_relay():
    assert evaluate(RelaySystem(p_rd=1), sp_except(lambda s, r, d: r - d > 40, 2)).average_aoi == math.inf


@pytest.mark.parametrize(("start", "effort"), [(85, lambda d: 1e-6), (140, lambda d: 2 / d)])
def test_a_slow_tail_beyond_the_chain_is_not_ignored(monkeypatch, start, effort):
    def policy(ages):
        d = ages[:, 2:]
        share = np.where(d > start, effort(d), 1)
        return share * np.eye(3)[RPAoR()(ages)] + (1 - share) * np.eye(3)[2]

    monkeypatch.setattr(chain, "MAX_STATES", 200_000)
    with pytest.raises(TooLargeError):
        evaluate(DEFAULT, policy)
