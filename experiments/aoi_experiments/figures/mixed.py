"""The mixed networks of the manual's figures."""

import numpy as np

from aoi_gym import Network, RelaySystem

# p, p_sd, p_sr, p_rd and the weight
_LOWEST = (0.3, 0.1, 0.3, 0.2, 1)
_HIGHEST = (1, 0.7, 0.95, 0.95, 5)


def mixed_network(sources: int) -> Network:
    """Parameters and weights drawn uniformly, under a fixed seed. A larger network begins with the smaller one."""
    rows = np.random.default_rng(0).uniform(_LOWEST, _HIGHEST, (sources, len(_LOWEST)))
    relays = [RelaySystem(*parameters) for parameters in rows[:, :-1]]
    return Network(relays, weights=rows[:, -1])
