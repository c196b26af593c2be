import numpy as np
import pytest

from aoi_agents import Randomized
from aoi_gym import Network, RelaySystem, simulate


def test_without_relays_it_has_its_closed_form():
    p, p_sd, weights = np.array([(0.5, 1, 0.8), (0.3, 0.6, 0.9), (1, 2, 5)])
    network = Network([RelaySystem(*pair, 0, 0) for pair in zip(p, p_sd, strict=True)], weights)
    roots = np.sqrt(weights / p_sd)
    run = simulate(network, Randomized(network), 300_000, 0)
    assert run.average_aoi == pytest.approx((weights @ (1 / p - 1) + roots.sum() ** 2) / 8, abs=2 * run.ci95)
    assert run.source_share == pytest.approx(roots / roots.sum(), abs=0.005)


def test_a_heavy_source_has_a_channel_to_itself():
    network = Network([RelaySystem(1, 0.5, 0, 0)] * 3, [100, 9, 1], channels=2)
    assert simulate(network, Randomized(network), 100_000, 0).source_share == pytest.approx([1, 0.75, 0.25], abs=0.005)
