"""Helpers for relays on one channel, which `System.layout` supersedes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model.network import Network
from aoi_gym.model.relay import O_N, RelaySystem, action_masks

Model = RelaySystem | Network


def shares_of(network: Network) -> NDArray[np.float64]:
    return network.layout.shares


def prices_of(network: Network) -> NDArray[np.float64]:
    return np.append(np.repeat(network.layout.shares * network.layout.transmit_costs, 2), 0)


def channel_masks(ages: ArrayLike, transmit_costs: Any = 0.0) -> NDArray[np.bool_]:
    ages = np.asarray(ages)
    *batch, width = ages.shape
    own = action_masks(ages.reshape(*batch, width // 3, 3), transmit_costs)
    sending = own[..., :O_N].reshape(*batch, 2 * width // 3)
    return np.concatenate([sending, own[..., O_N].all(axis=-1, keepdims=True)], axis=-1)
