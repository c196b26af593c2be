import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import RelaySystem, evaluate
from aoi_gym.exact.evaluate.chain import Chain
from aoi_gym.model import Action


def test_a_long_periodic_chain():
    result = evaluate(RelaySystem(1, 1, 1, 1), lambda ages: np.where(ages[:, 2] == 30, 0, 2))
    assert (result.average_aoi, result.peak_aoi, result.transmit_rate) == pytest.approx((15.5, 30, 1 / 30))


def test_a_reducible_chain_weighs_its_classes_by_the_chance_of_entering_them():
    # A coin in the second slot leads into one of two cycles: ages 2, 3 or ages 4, 5, 6, 7.
    waits = {(r, d): [0, 0, 1] for r, d in ((3, 3), (1, 5), (2, 6))} | {(1, 2): [0, 0.25, 0.75]}

    def policy(ages):
        return np.array([waits.get((r, d), [r >= d, r < d, 0]) for _, r, d in ages.tolist()])

    result = evaluate(RelaySystem(1, 0, 1, 1), policy)
    assert (result.average_aoi, result.transmit_rate) == pytest.approx((0.25 * 2.5 + 0.75 * 5.5, 0.25 + 0.75 / 2))


@settings(max_examples=10)
@given(st.builds(RelaySystem, *[st.floats(0.6, 1)] * 4))
def test_a_slot_of_the_one_slot_rule_leaves_the_long_run_shares_as_they_are(system):
    probabilities = (0.6, 0.3, 0.1)
    grown = Chain(system, lambda ages: np.tile(probabilities, (len(ages), 1)), lumped=False)
    grown.grow(1e-9)
    shares = dict(zip(map(tuple, grown.ages.tolist()), grown.long_run().shares, strict=True))
    after_a_slot = dict.fromkeys(shares, 0.0)
    for state in (state for state, share in shares.items() if share > 1e-8):
        for action in Action:
            for chance, after, _ in system.outcomes(state, action):
                after_a_slot[after] += shares[state] * probabilities[action] * chance
    assert after_a_slot == pytest.approx(shares, abs=1e-5)


def test_the_leak_is_the_chance_of_outlasting_the_chain():
    # On one link of chance 1/2, the age d is reached with chance 2^(1 − d). So 10 is the last that is expanded.
    always_broadcast = Chain(RelaySystem(1, 0.5, 0, 0), lambda ages: np.tile([1.0, 0, 0], (len(ages), 1)), lumped=True)
    always_broadcast.grow(threshold=1e-3)
    assert always_broadcast.ages[always_broadcast.frontier].tolist() == [[0, 11, 11]]
    assert always_broadcast.long_run().leak.sum() == pytest.approx(2**-11, rel=1e-3)
