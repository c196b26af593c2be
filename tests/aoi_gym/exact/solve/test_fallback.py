from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_gym import (
    AoIRelayVectorEnv,
    RelaySystem,
)
from aoi_gym.exact.solve.fallback import ceiling_at, cost_ceiling, fallback_actions
from aoi_gym.model import Action
from helpers import SYSTEMS

COSTS = st.sampled_from([0.0, 0.0, 0.7, 6.0])


@pytest.mark.parametrize("system", [RelaySystem(0.3, 0.4, 0.5, 0.5, 2), RelaySystem(0.6, 0.1, 0.7, 0.8)])
@pytest.mark.parametrize("ages", [(0, 30, 30), (9, 20, 30), (1, 1, 30)])
def test_the_fallback_costs_no_more_than_its_ceiling(system, ages):
    envs = AoIRelayVectorEnv(2000, system=system)
    observations, _ = envs.reset(seed=0, options={"ages": ages})
    costs = np.full(2000, 30.0)
    going = np.ones(2000, bool)
    while going.any():
        observations, rewards, *_ = envs.step(fallback_actions(system, observations.astype(int)))
        going &= observations[:, 2] > 2
        costs -= rewards * going
    ceiling = ceiling_at(cost_ceiling(system), *ages)
    assert 0.1 * ceiling < costs.mean() < ceiling


@given(SYSTEMS.filter(lambda system: system.can_deliver), COSTS)
def test_by_the_one_slot_rule_a_slot_uses_up_no_more_than_its_part_of_the_ceiling(system, cost):
    system = replace(system, transmit_cost=cost)
    ceiling = cost_ceiling(system)
    states = [(s, r, d) for d in (3, 4, 50) for r in (1, 2, 3, 49, 60) for s in range(min(r, d) + 1)]
    for state, action in zip(states, fallback_actions(system, np.array(states)), strict=True):
        paid = 0 if action == Action.O_N else cost
        outcomes = system.outcomes(state, action)
        remaining = sum(chance * ceiling_at(ceiling, *after) for chance, after, _ in outcomes if after[2] > 2)
        assert state[2] + paid + remaining <= ceiling_at(ceiling, *state) * (1 + 1e-9)
