"""Checks what an agent returns: n actions, or for each of them the probabilities of the choices."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Actions, Flags, Floats, Layout

Answer = NDArray[np.int64] | NDArray[np.float64]
"""A checked answer. Integers are actions. Floats are probabilities, and have one more axis."""

# How far from 1 rounding can take a sum of probabilities. A bfloat16 has under three digits, and a float32 seven.
_SLACK_OF_16_BITS = 2e-2
_SLACK = 1e-5

_SIGNS_OF_ONE_STATE = ("out of bounds", "truth value", "to unpack", "Python scalars")


class AnswerFormat(NamedTuple):
    """What a valid answer looks like.

    Attributes:
        action_shape: That of one action: (), or (K,) on K > 1 channels.
        choices: How many there are for each channel.
        subject: What messages call the thing that the agent was asked about.
    """

    action_shape: tuple[int, ...]
    choices: int
    subject: str

    def check(self, answer: object, asked: object, count: int) -> Answer:
        """The answer for a batch of `count` rows. `asked` is that batch, for a message."""
        values = as_array(answer)
        shape = (count, *self.action_shape)
        if values.shape in (shape, (*shape, 1)):
            return self._actions(values.reshape(shape), asked)
        if values.shape == (*shape, self.choices):
            is_narrow = "float16" in str(getattr(answer, "dtype", ""))
            return self._probabilities(values, asked, _SLACK_OF_16_BITS if is_narrow else _SLACK)
        raise ValueError(
            f"for a batch of {count} the policy must return actions of shape {shape} "
            f"or probabilities of shape {(*shape, self.choices)}, got shape {values.shape}; "
            "a function of one state goes through aoi_gym.adapters.one_at_a_time"
        )

    def _actions(self, values: np.ndarray, asked: object) -> Actions:
        is_one_valid_action = values.size == 1 and values.dtype.kind == "i" and 0 <= values.item() < self.choices
        if not is_one_valid_action:  # passing over the check below spares `measure` a third of its time
            valid = (values >= 0) & (values < self.choices) & (values == np.floor(values))
            allowed = "0, 1 or 2" if self.choices == 3 else f"a whole number from 0 to {self.choices - 1}"
            self._require(valid, values, asked, f"an action is {allowed}")
        return values.astype(np.int64, copy=False)

    def _probabilities(self, values: np.ndarray, asked: object, slack: float) -> Floats:
        values = values.astype(np.float64)
        totals = values.sum(axis=-1)
        valid = (values >= 0).all(axis=-1) & (np.abs(totals - 1) < slack)
        rule = "probabilities are at least 0 and sum to 1; Q-values or logits go through aoi_gym.adapters.from_scores"
        self._require(valid, values, asked, rule)
        return values / totals[..., None]

    def _require(self, valid: Flags, values: np.ndarray, asked: object, rule: str) -> None:
        if valid.all():
            return
        row = int(np.argwhere(~valid)[0, 0])
        returned = str(values[row].tolist()).replace("nan", "NaN")
        raise ValueError(f"the policy returned {returned:.200} at {self.subject} {shown_row(asked, row)}, but {rule}")


def format_of(layout: Layout) -> AnswerFormat:
    return AnswerFormat(layout.action_shape, layout.choices, "ages" if layout.is_age.all() else "the state")


def shown_row(batch: object, row: int) -> str:
    """One row of a batch, for a message."""
    if isinstance(batch, np.ndarray):
        return f"{tuple(np.ravel(batch[row]).tolist())!s:.200}"
    return f"in row {row}"


def as_array(answer: object) -> np.ndarray:
    """Numbers from any framework. NumPy has no bfloat16, so narrow floats are widened."""
    if hasattr(answer, "detach"):
        tensor = answer.detach().cpu()
        answer = tensor.double() if tensor.is_floating_point() else tensor
    try:
        values = np.asarray(answer)
    except (ValueError, RuntimeError):  # parts of unequal shape, or a list of tensors that have gradients
        raise ValueError(f"the policy must return one array of numbers, got {answer!r:.80}") from None
    if values.dtype.kind in "biuf":
        return values
    if "float" in values.dtype.name:
        return values.astype(np.float64)
    raise ValueError(f"the policy must return numbers, got {answer!r:.80}")


def are_probabilities(answer: Answer) -> bool:
    return answer.dtype.kind == "f"


def sampled(answer: Answer, coins: Floats) -> Actions:
    """The actions of a checked answer, given a uniform number in [0, 1) for each."""
    if not are_probabilities(answer):
        return answer  # type: ignore[return-value]
    thresholds = answer.cumsum(axis=-1)[..., :-1]
    return (coins[..., None] >= thresholds).sum(axis=-1)


def as_probabilities(answer: Answer, choices: int) -> Floats:
    if are_probabilities(answer):
        return answer  # type: ignore[return-value]
    certain = np.zeros(answer.size * choices)
    certain[np.arange(0, certain.size, choices) + answer.ravel().astype(np.intp, copy=False)] = 1
    return certain.reshape(*answer.shape, choices)


@contextmanager
def hinting_at_batches() -> Iterator[None]:
    """A function of one state fails inside its own code when it is given a batch. This adds a hint to its error."""
    try:
        yield
    except (IndexError, TypeError, ValueError) as error:
        if any(sign in str(error) for sign in _SIGNS_OF_ONE_STATE):
            error.add_note("A policy gets a batch of states; for a function of one, use aoi_gym.adapters.one_at_a_time")
        raise
    except AttributeError as error:
        if isinstance(error.obj, np.ndarray):
            error.add_note("A policy gets an array, with a row for each state: its first field is observations[:, 0]")
        raise
