import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import (
    RelaySystem,
    solve,
)
from aoi_gym.exact.evaluate import evaluate_trusted
from aoi_gym.exact.evaluate.chain import Chain
from aoi_gym.policies import CheckedPolicy
from helpers import FIXTURES

DEFAULT = RelaySystem()
REFERENCE = json.loads((FIXTURES / "regret.json").read_text())


def test_reference_regrets():
    ages, expected = zip(*((case["ages"], case["of_actions"]) for case in REFERENCE["regret"]), strict=True)
    assert solve(DEFAULT).regret(ages) == pytest.approx(np.array(expected), abs=1e-4)


@settings(max_examples=4)
@given(st.builds(RelaySystem, *[st.floats(0.7, 1)] * 4), st.sampled_from([0.0, 3.0]))
def test_by_the_one_slot_rule_a_policys_mean_regret_is_its_gap(system, cost):
    system = replace(system, transmit_cost=cost)
    best = solve(system)
    policy = CheckedPolicy(lambda ages: np.tile([0.7, 0.25, 0.05], (len(ages), 1)), system)
    played = Chain(system, policy, lumped=True)
    played.grow(1e-11)
    shares = played.long_run().shares
    common = shares > 1e-9
    regrets = (best.regret(played.ages[common]) * played.probabilities[common]).sum(axis=1)
    gap = evaluate_trusted(system, policy, 1e-7).average_cost - best.average_cost
    assert shares[common] @ regrets == pytest.approx(gap, rel=1e-4, abs=1e-5)


def test_with_nothing_to_send_only_the_transmit_cost_counts():
    assert solve(RelaySystem(transmit_cost=2)).regret([10**9] * 3).tolist() == [2, 2, 0]


@pytest.mark.parametrize(
    ("system", "budget", "ages", "message"),
    [
        (DEFAULT, None, [[5, 1, 9]], "s <= r"),
        (DEFAULT, None, [[0, 1]], "shape"),
        (DEFAULT, 1, [[0, 1, 1]], "no budget"),
        (RelaySystem(1, 0, 0, 0), None, [[0, 1, 1]], "no route"),
    ],
)
def test_what_has_no_regret_is_refused(system, budget, ages, message):
    with pytest.raises(ValueError, match=message):
        solve(system, budget=budget).regret(ages)
