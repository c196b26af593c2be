"""Turns what people train into a policy for `evaluate`, `simulate` and `measure`."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model import Model, as_network, channel_masks, parameters_of
from aoi_gym.policies import Policy, age_index
from aoi_gym.policies.answers import as_array

__all__ = ["from_q_table", "from_scores", "one_at_a_time"]


def from_scores(network: Any, system: Model, *, masked: bool = True) -> Policy:
    """Plays the allowed action with the highest score.

    Args:
        network: A torch module, or any function, from (n, 3N) float32 observations to (n, 2N + 1) Q-values or logits.
            A module is run in evaluation mode, on its own device and in its own precision.
        system: It decides which actions are useful; see `action_masks`.
        masked: False scores a network that also takes useless actions, just as it plays.
    """
    if not callable(network) or isinstance(network, type):
        raise ValueError(f"from_scores takes a torch module or a function, and then the system; got {network!r:.80}")
    is_module = hasattr(network, "parameters") and hasattr(network, "modules")
    return _BestScore((_ModuleScores if is_module else _FunctionScores)(network), system, masked)


def from_q_table(table: ArrayLike | Mapping[Any, ArrayLike], system: Model, *, masked: bool = True) -> Policy:
    """Plays the allowed action with the highest value, on one source.

    `table` has the shape (S, R, D, 3), and ages past its end are clipped; or ((cap + 1)³, 3), as for `AgeIndex`.
    It may also be a dict from (s, r, d) to three values. A state that is not in it has the same value for all actions.
    """
    if len(as_network(system)) > 1:
        raise ValueError("a Q-table serves one source; on a network, pass a function to from_scores")
    return _BestScore(_DictScores(table) if isinstance(table, Mapping) else _ArrayScores(table), system, masked)


def one_at_a_time(function: Callable[[NDArray[np.int64]], Any]) -> Policy:
    """Serves a function from the 3N integer ages of one state to an action, or to the actions' probabilities."""
    if not callable(function):
        raise ValueError(f"one_at_a_time takes a function of one state, got {function!r:.80}")
    return _OneAtATime(function)


class _OneAtATime:
    def __init__(self, function: Callable[[NDArray[np.int64]], Any]) -> None:
        self._function = function

    def __call__(self, ages: NDArray[np.int64]) -> NDArray[Any]:
        answers = [self._function(row) for row in ages]
        if all(isinstance(answer, int | np.integer) for answer in answers):
            return np.array(answers)
        arrays, choices = [as_array(answer).squeeze() for answer in answers], 2 * ages.shape[1] // 3 + 1
        if any(array.ndim for array in arrays):  # an action among probabilities is a certain one
            arrays = [array if array.ndim else np.arange(choices) == array for array in arrays]
        return np.array(arrays)


class _BestScore:
    memoryless = True

    def __init__(self, scores: Callable[[NDArray[Any]], Any], system: Model, masked: bool) -> None:
        self._scores, self._masked, self.system = scores, masked, system
        self._costs = parameters_of(as_network(system).sources).transmit_cost

    def __call__(self, ages: ArrayLike) -> NDArray[np.intp]:
        rows = np.atleast_2d(ages)
        allowed, scores = channel_masks(rows, self._costs) | (not self._masked), as_array(self._scores(rows))
        if scores.shape != allowed.shape:
            raise ValueError(f"expected a score for each action, of shape {allowed.shape}, got shape {scores.shape}")
        if (undefined := np.isnan(scores) & allowed).any():
            raise ValueError(f"a score is NaN at ages {tuple(rows[undefined.any(axis=1).argmax()].tolist())!s:.200}")
        best = np.where(allowed, np.maximum(scores.astype(np.float64), -1e308), -np.inf).argmax(axis=1)
        return best if np.ndim(ages) > 1 else best[0]


class _FunctionScores:
    def __init__(self, function: Callable[[NDArray[np.float32]], Any]) -> None:
        self._function = function

    def __call__(self, ages: NDArray[Any]) -> Any:
        return self._function(ages.astype(np.float32))


class _ModuleScores:
    def __init__(self, module: Any) -> None:
        self._module = module

    def __call__(self, ages: NDArray[Any]) -> Any:
        import torch

        like = next((each for each in self._module.parameters() if each.is_floating_point()), torch.zeros(0))
        training = [part for part in self._module.modules() if part.training]
        try:
            for part in training:
                part.training = False
            with torch.no_grad():
                return self._module(torch.from_numpy(ages.astype(np.float32)).to(like))
        finally:
            for part in training:
                part.training = True


class _ArrayScores:
    def __init__(self, table: ArrayLike) -> None:
        self._table = values = as_array(table)
        self._cap = round(len(values) ** (1 / 3)) - 1 if values.ndim == 2 else 0
        if not (values.size and (values.shape == ((self._cap + 1) ** 3, 3) or values.shape[3:] == (3,))):
            raise ValueError(f"a Q-table has the shape (S, R, D, 3) or ((cap + 1)³, 3), got {values.shape}")

    def __call__(self, ages: NDArray[Any]) -> NDArray[Any]:
        if self._table.ndim == 2:
            return self._table[age_index(ages, self._cap)]
        return self._table[tuple(np.minimum(ages, np.subtract(self._table.shape[:3], 1)).astype(np.intp).T)]


class _DictScores:
    def __init__(self, table: Mapping[Any, ArrayLike]) -> None:
        for key, values in table.items():
            if not (isinstance(key, tuple) and len(key) == 3 and all(isinstance(age, Real) for age in key)):
                raise ValueError(f"the keys of a Q-table are tuples of numbers (s, r, d), got {key!r:.80}")
            if np.shape(values) != (3,):
                raise ValueError(f"a Q-table holds a list of three values for each state, got {values!r:.80}")
        self._table = table

    def __call__(self, ages: NDArray[Any]) -> NDArray[Any]:
        return np.array([self._table.get(tuple(row), (0, 0, 0)) for row in ages.tolist()])
