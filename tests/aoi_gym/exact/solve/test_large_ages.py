from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from aoi_gym import (
    RelaySystem,
    solve,
)
from aoi_gym.exact.solve import regret, truncation
from helpers import SYSTEMS

DEFAULT = RelaySystem()


@settings(max_examples=8)
@given(SYSTEMS.filter(lambda system: system.can_deliver), st.sampled_from([0.0, 3.0]))
@example(RelaySystem(1, 0.05, 1, 0.17), 3.0)  # its values still bend at the solver's cap on d
def test_regrets_at_large_ages_are_those_of_a_table_that_reaches_further(system, cost):
    system = replace(system, transmit_cost=cost)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regret, "_CHEAP_TABLE", 0)
        patch.setattr(regret, "_CHEAP_SWEEP", 0)
        ours = solve(system)
        ours.regret([0, 1, 1])
        patch.setattr(regret, "_TABLE_FOLDS", 40)
        patch.setattr(truncation, "folds_for", lambda tolerance: 60)
        s, r, d = truncation.solvable_caps(system, 40)
        ages = np.random.default_rng(0).integers(1, [s, r, d], (900, 3))
        ages = np.concatenate([ages, ages * (0, 1, 1), ages[:, [0, 2, 2]], ages[:, [0, 0, 2]]])
        ages = ages[ages[:, 0] <= ages[:, 1:].min(axis=1)]
        expected = solve(system).regret(ages)
    assert (ages[:, 2] > truncation.solvable_caps(system, 11).d).any()
    assert ours.regret(ages) == pytest.approx(expected, rel=1e-5, abs=1e-4)


def test_at_huge_ages_regret_is_the_age_times_the_time_lost():
    # With an update at R, delivery takes 1/p_rd slots. Idling loses one, and a broadcast 1 − p_sd/p_rd.
    assert solve(DEFAULT).regret([0, 3, 10**12]) / 1e12 == pytest.approx([1 / 3, 0, 1], rel=1e-6)
