"""Whether a policy acts the same for all r ≥ d, so that the chain may hold those states as one. It is a search."""

from collections.abc import Callable

import numpy as np

from aoi_gym.exact.evaluate.chain import Chain, Floats
from aoi_gym.model import Ages

Probabilities = Callable[[Ages], Floats]


def seems_to_ignore_stale_relay(policy: Probabilities) -> bool:
    """Tries every small lead of r over d in the youngest states, where a single exception could weigh most."""
    s, d, lead = np.indices((24, 48, 48)).reshape(3, -1) + np.array([[0], [1], [1]])
    ages = np.stack([s, d + lead, d], axis=1)[s <= d]
    return np.allclose(policy(ages), policy(ages[:, [0, 2, 2]]), rtol=0, atol=1e-7)


def ignores_stale_relay(policy: Probabilities, chain: Chain, horizon: int) -> bool:
    """Whether, wherever r ≥ d in the chain, the policy acts the same at r = d and at random r out to the horizon."""
    rng, expanded = np.random.default_rng(0), ~chain.frontier
    stale = expanded & (chain.ages[:, 1] >= chain.ages[:, 2])
    ages, known = chain.ages[stale].astype(np.int64), chain.probabilities[stale]
    for largest in (1, horizon):
        ages[:, 1] = ages[:, 2] + (largest ** rng.random(len(ages))).astype(np.int64) - 1
        if not np.allclose(policy(ages), known, rtol=0, atol=1e-7):
            return False
    return True


def acts_alike(chain: Chain, other: Probabilities) -> bool:
    expanded = ~chain.frontier
    return np.allclose(other(chain.ages[expanded].astype(np.int64)), chain.probabilities[expanded], rtol=0, atol=1e-7)
