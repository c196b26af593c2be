"""The five things that the channel can do in a slot, and their chances."""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, O_R, O_S, RelaySystem

# As arguments of the one-slot rule: action, S→D up, S→R up, R→D up.
OUTCOMES = np.array(
    [
        (O_N, 0, 0, 0),  # nothing is heard, whoever sent
        (O_S, 0, 1, 0),  # R alone hears S
        (O_S, 1, 0, 0),  # D alone hears S
        (O_S, 1, 1, 0),  # both hear S
        (O_R, 0, 0, 1),  # D hears R
    ]
)


def outcome_chances(system: RelaySystem, probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    """(n, 3) action probabilities as (n, 5) chances of the outcomes."""
    sd, sr, rd = system.links
    given_action = [
        [(1 - sd) * (1 - sr), (1 - sd) * sr, sd * (1 - sr), sd * sr, 0],
        [1 - rd, 0, 0, 0, rd],
        [1, 0, 0, 0, 0],
    ]
    return probabilities @ np.array(given_action)


def delivery_chance(ages: NDArray, probabilities: NDArray[np.float64], p_sd: float, p_rd: float) -> NDArray[np.float64]:
    """The chance that D receives something fresher in this slot."""
    s, r, d = ages.T
    return probabilities[:, O_S] * p_sd * (s < d) + probabilities[:, O_R] * p_rd * (r < d)
