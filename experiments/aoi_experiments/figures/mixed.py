"""The mixed networks of the manual's figures."""

import numpy as np

from aoi_gym import Network, RelaySystem


def mixed_network(sources: int) -> Network:
    """Parameters and weights drawn uniformly, under a fixed seed. A larger network begins with the smaller one."""
    rows = np.random.default_rng(0).uniform([0.3, 0.1, 0.3, 0.2, 1], [1, 0.7, 0.95, 0.95, 5], (sources, 5))
    return Network([RelaySystem(*row[:4]) for row in rows], rows[:, 4])
