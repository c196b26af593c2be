import math

import numpy as np
import pytest

from aoi_agents.learning import ALGORITHMS, fit
from aoi_agents.scoring import score
from aoi_gym import Action, RelaySystem, action_masks, evaluate, theory
from tiny_runs import RELAY, TINY


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_short_run_beats_both_protocols(algorithm):
    agent = fit(algorithm, RELAY, 0, {"steps": 250_000})
    assert evaluate(RELAY, agent).average_aoi < theory.sp_average_aoi(RELAY) - 0.1


@pytest.mark.parametrize(
    ("system", "favourite"),
    [
        (RelaySystem(transmit_cost=2), Action.O_N),
        (RelaySystem(1, 0, 1, 1), Action.O_S),
        (RelaySystem(1, 0.5, 1, 0), Action.O_R),
    ],
)
def test_even_the_worst_weights_keep_delivering(system, favourite):
    agent = fit("ppo", system, 0, TINY["ppo"] | {"steps": 1, "patience": 30})
    agent.network.action_net.bias.data[favourite] = 1000
    ages = np.array([(0, 1, 1), (0, 1, 9), (4, 4, 4), (0, 5, 10**9), (10**9, 10**9, 10**9 + 1)])
    assert action_masks(ages, system.transmit_cost)[range(5), agent(ages)].all()
    average = evaluate(system, agent, tolerance=1e-4).average_aoi
    assert 20 > math.log(average) > 2
    assert score(system, agent, quick=True).average_aoi == pytest.approx(average, rel=2e-4)  # which looks for no stop
