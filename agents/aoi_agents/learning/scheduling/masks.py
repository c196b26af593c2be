"""The actions that a learner may take on a network: the useful ones, narrowed so that it can starve no source."""

import numpy as np
from numpy.typing import NDArray

from aoi_gym import Network
from aoi_gym.model import O_R, O_S, channel_masks, shares_of

LONGEST_WAIT = 10**6


class ChannelMasks:
    """A source is overdue once its d − s exceeds `patience` rounds. The oldest such source then has the channel.

    Its two routes take turns, in case the learner favours a dead link. A *round* of source i is Σⱼ √(wⱼ/wᵢ) slots,
    which is how often it should send if all links were alike. So the guard widens with the number of sources.
    """

    def __init__(self, network: Network, patience: int) -> None:
        self.transmit_costs = np.array([source.transmit_cost for source in network.sources])
        roots = np.sqrt(shares_of(network))
        self.limits = patience * roots.sum() / np.maximum(roots, patience * roots.sum() / LONGEST_WAIT)

    def __call__(self, ages: NDArray) -> NDArray[np.bool_]:
        allowed = channel_masks(ages, self.transmit_costs)
        s, r, d = ages[:, 0::3], ages[:, 1::3], ages[:, 2::3]
        if (overdue := d - s > self.limits).any():
            rows = np.flatnonzero(overdue.any(axis=1))
            source = (d[rows] * overdue[rows]).argmax(axis=1)
            forwards = (r[rows, source] < d[rows, source]) & (d[rows, source] % 2 == 0)
            allowed[rows] = False
            allowed[rows, 2 * source + np.where(forwards, O_R, O_S)] = True
        return allowed
