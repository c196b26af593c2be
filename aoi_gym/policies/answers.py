"""Checks what a policy returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Ages


def as_array(answer: Any) -> NDArray[Any]:
    """Numbers from any framework. NumPy has no bfloat16, so narrow floats are widened."""
    if hasattr(answer, "detach"):
        answer = answer.detach().cpu()
        answer = answer.double() if answer.is_floating_point() else answer
    values = np.asarray(answer)
    if "float" in values.dtype.name and values.dtype.kind != "f":
        values = values.astype(np.float64)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the policy must return numbers, got {answer!r:.80}")
    return values


def checked_answer(answer: Any, ages: Ages) -> NDArray[Any]:
    """A policy's answer for (n, 3N) ages, as n integer actions or as (n, 2N + 1) probabilities."""
    values, (n, width) = as_array(answer), ages.shape
    choices = 2 * width // 3 + 1
    if values.shape in ((n,), (n, 1)):
        values = values.reshape(n)
        if not (
            n == 1 and values.dtype.kind == "i" and 0 <= values[0] < choices
        ):  # spares `measure` a third of its time
            rule = "an action is 0, 1 or 2" if choices == 3 else f"an action is a whole number from 0 to {choices - 1}"
            _require((values >= 0) & (values < choices) & (values == np.floor(values)), values, ages, rule)
        return values.astype(np.int64, copy=False)
    if values.shape != (n, choices):
        raise ValueError(
            f"for ages of shape {ages.shape} the policy must return actions of shape ({n},) "
            f"or probabilities of shape ({n}, {choices}), got shape {values.shape}; "
            "a function of one state goes through aoi_gym.adapters.one_at_a_time"
        )
    values = values.astype(np.float64)
    total = values.sum(axis=1)
    valid = (values >= 0).all(axis=1) & (np.abs(total - 1) < _slack(answer))
    rule = "probabilities are at least 0 and sum to 1; Q-values or logits go through aoi_gym.adapters.from_scores"
    _require(valid, values, ages, rule)
    return values / total[:, None]


@contextmanager
def hinting_at_batches() -> Iterator[None]:
    """A function of one state fails inside its own code, in one of these ways."""
    try:
        yield
    except (IndexError, TypeError, ValueError) as error:
        if any(sign in str(error) for sign in ("out of bounds", "truth value", "to unpack", "Python scalars")):
            error.add_note("A policy gets a batch of states; for a function of one, use aoi_gym.adapters.one_at_a_time")
        raise


def sampled(answer: NDArray[Any], coins: NDArray[np.float64]) -> NDArray[np.int64]:
    """The actions of a checked answer, given a uniform coin for each row."""
    return answer if answer.ndim == 1 else (coins[:, None] >= answer.cumsum(axis=1)[:, :-1]).sum(axis=1)


def _slack(answer: Any) -> float:
    """How far from 1 rounding can take a sum of probabilities."""
    return 2e-2 if "float16" in str(getattr(answer, "dtype", "")) else 1e-5


def _require(valid: NDArray[np.bool_], values: NDArray[Any], ages: Ages, rule: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        shown, state = str(values[row].tolist()).replace("nan", "NaN"), str(tuple(ages[row].tolist()))
        raise ValueError(f"the policy returned {shown:.200} at ages {state:.200}, but {rule}")
