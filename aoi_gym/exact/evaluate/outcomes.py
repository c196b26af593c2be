"""The five things that the channel can do in a slot, and their chances under a policy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, O_R, O_S, Action, Ages, Floats, RelaySystem

RandomisedPolicy = Callable[[Ages], Floats]
"""From (n, 3) ages to the (n, 3) probabilities of O_S, O_R and O_N."""

# As arguments of the one-slot rule: action, S→D up, S→R up, R→D up. The less is heard, the earlier an outcome stands.
OUTCOMES = np.array(
    [
        (O_N, 0, 0, 0),  # nothing is heard, whoever sent
        (O_S, 0, 1, 0),  # R alone hears S
        (O_S, 1, 0, 0),  # D alone hears S
        (O_S, 1, 1, 0),  # both hear S
        (O_R, 0, 0, 1),  # D hears R
    ]
)


def outcome_chances(system: RelaySystem, probabilities: Floats) -> Floats:
    """(n, 3) action probabilities as (n, 5) chances of the outcomes."""
    sd, sr, rd = system.links
    given_action = np.empty((len(Action), len(OUTCOMES)))
    given_action[O_S] = (1 - sd) * (1 - sr), (1 - sd) * sr, sd * (1 - sr), sd * sr, 0
    given_action[O_R] = 1 - rd, 0, 0, 0, rd
    given_action[O_N] = 1, 0, 0, 0, 0
    return probabilities @ given_action


def delivery_chance(ages: NDArray[np.integer], probabilities: Floats, p_sd: float, p_rd: float) -> Floats:
    """In each state, the chance that D receives something fresher in this slot."""
    s, r, d = ages.T
    direct = probabilities[:, O_S] * p_sd * (s < d)
    relayed = probabilities[:, O_R] * p_rd * (r < d)
    return direct + relayed
