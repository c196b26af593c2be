"""Reads any policy, or Stable-Baselines3 model, as checked action probabilities."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from aoi_gym.dynamics import Ages, action_masks
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.spaces import observation_space
from aoi_gym.system import RelaySystem

Policy = Callable[[Ages], ArrayLike]
"""From (n, 3) integer ages to n actions, or to (n, 3) action probabilities."""

_BATCH = 8192  # keeps a network's activations in the processor's cache
_CERTAIN = np.eye(3)


class CheckedPolicy:
    """A policy that always answers with valid (n, 3) probabilities, or raises ValueError."""

    def __init__(self, policy: Any, system: RelaySystem) -> None:
        if isinstance(policy, type):
            raise ValueError(f"the policy is the class {policy.__name__}; pass an instance: {policy.__name__}()")
        if hasattr(policy, "predict") and hasattr(policy, "observation_space"):
            self._policy = _model_as_policy(policy, system)
        elif callable(policy):
            self._policy = policy
        else:
            raise ValueError(f"a policy must be a callable or a Stable-Baselines3 model, got {policy!r}")
        self.ignores_stale_relay = bool(getattr(policy, "ignores_stale_relay", False))
        self._refuse_hidden_randomness()

    def __call__(self, ages: Ages) -> NDArray[np.float64]:
        # Copies, since a policy may write into its argument.
        batches = (ages[start : start + _BATCH] for start in range(0, len(ages), _BATCH))
        return np.concatenate([as_probabilities(self._policy(batch.copy()), batch) for batch in batches])

    def _refuse_hidden_randomness(self) -> None:
        """Each state is asked about only once, so a policy that tosses its own coins would be scored wrongly."""
        grid = np.indices((4, 12, 12)).reshape(3, -1).T + np.array([0, 1, 1])
        ages = grid[grid[:, 0] <= grid[:, 1:].min(axis=1)]
        if not np.allclose(self(ages), self(ages), rtol=0, atol=1e-6):
            raise ValueError(
                "the policy answered differently for the same ages; "
                "a randomised policy must return (n, 3) action probabilities instead of sampled actions"
            )


def as_probabilities(answer: Any, ages: Ages) -> NDArray[np.float64]:
    """A policy's answer for `ages` as (n, 3) probabilities."""
    values = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer)
    n = len(ages)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the policy must return numbers, got {answer!r:.80}")
    if values.shape in ((n,), (n, 1)):
        values = values.reshape(n)
        _require((values == 0) | (values == 1) | (values == 2), values, ages, "an action is 0, 1 or 2")
        return _CERTAIN.take(values.astype(np.intp), axis=0)
    if values.shape != (n, 3):
        raise ValueError(
            f"for ages of shape ({n}, 3) the policy must return actions of shape ({n},) "
            f"or probabilities of shape ({n}, 3), got shape {values.shape}"
        )
    values = values.astype(np.float64)
    total = values.sum(axis=1)
    valid = (values >= 0).all(axis=1) & (np.abs(total - 1) < 1e-5)
    _require(valid, values, ages, "probabilities are at least 0 and sum to 1")
    return values / total[:, None]


def _require(valid: NDArray[np.bool_], values: NDArray[Any], ages: Ages, rule: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        shown = str(values[row].tolist()).replace("nan", "NaN")
        raise ValueError(f"the policy returned {shown} at ages {tuple(ages[row].tolist())}, but {rule}")


def _model_as_policy(model: Any, system: RelaySystem) -> Policy:
    """A model's deterministic actions, seen through the wrappers, normalisation and masks it was trained with."""
    encode = _encoder(model.observation_space)
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    def policy(ages: Ages) -> ArrayLike:
        observation = encode(ages) if normaliser is None else normaliser.normalize_obs(encode(ages))
        masks = {"action_masks": action_masks(ages, system.transmit_cost)} if takes_masks else {}
        return model.predict(observation, deterministic=True, **masks)[0]

    return policy


def _encoder(space: spaces.Space) -> Callable[[Ages], NDArray[Any]]:
    if space == observation_space():
        return lambda ages: ages.astype(np.float32)
    if space == spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32):
        return age_features
    if isinstance(space, spaces.Discrete) and (side := round(int(space.n) ** (1 / 3))) ** 3 == space.n:
        return lambda ages: age_index(ages, side - 1)
    raise ValueError(
        f"the model observes {space}, which is neither the ages nor one of aoi_gym.wrappers; "
        "pass a function that builds its observations from the ages and calls its predict"
    )
