"""Turns what people train into a policy for `evaluate`, `simulate` and `measure`.

The policies are classes and no closures, so that they can be pickled. Users' pickles name them and their attributes.
"""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model import AGES_PER_SOURCE, Actions, Flags, States, System, check_system
from aoi_gym.policies import Policy
from aoi_gym.policies.agents import holds_memory, signature_of
from aoi_gym.policies.answers import as_array, format_of, shown_row
from aoi_gym.policies.features import age_index, cap_of_index

if TYPE_CHECKING:
    import torch

__all__ = ["from_q_table", "from_scores", "one_at_a_time"]

Scorer = Callable[[np.ndarray], object]

_LOWEST = np.finfo(np.float64).min  # an allowed action with a score of −inf still beats a forbidden one


def from_scores(network: Callable[..., object], system: System, *, masked: bool = True) -> Policy:
    """A policy that plays the useful action with the highest score.

    Args:
        network: A torch module, or any function, from n float32 observations to (n, actions) Q-values or logits. On
            K > 1 channels it gives the scores of each channel side by side. It may return a tuple that starts with
            them, such as `(scores, None)` or `(logits, value)`. A module is run in evaluation mode, on its own
            device and in its own precision.
        system: It decides which actions are useful. In `measure(env, policy)` the environment's masks do.
        masked: False scores a network that also takes useless actions, just as it plays.

    Returns:
        The policy, a function of a batch of observations.

    Raises:
        ValueError: `network` cannot be called. The policy raises it for scores of the wrong shape, for NaN, and for
            a recurrent network, which needs a `predict` that carries its state.

    >>> from aoi_gym import RelaySystem
    >>> forward_first = from_scores(lambda ages: np.tile([1, 2, 0], (len(ages), 1)), RelaySystem())
    >>> forward_first([[0, 2, 5], [0, 5, 5]]).tolist()
    [1, 0]
    """
    if not callable(network) or isinstance(network, type):
        raise ValueError(f"from_scores takes a torch module or a function, and then the system; got {network!r:.80}")
    if hasattr(network, "parameters") and hasattr(network, "modules"):
        return _BestScore(_ModuleScores(network), system, masked)  # type: ignore[arg-type]
    return _BestScore(_FunctionScores(network), system, masked)


def from_q_table(
    table: ArrayLike | Mapping[tuple[int, ...], ArrayLike], system: System, *, masked: bool = True
) -> Policy:
    """A policy for one source that plays the useful action with the highest value.

    Args:
        table: An array with an axis for each observed field and one for the actions, such as (S, R, D, 3), where
            values past its end are clipped. Or an array of shape ((cap + 1)³, 3), as for `AgeIndex`. Or a dict from
            observations, as tuples, to the actions' values, where a missing one has the same value for all actions.
        system: It decides which actions are useful.
        masked: False plays the best of all actions.

    Returns:
        The policy, a function of a batch of observations.

    Raises:
        ValueError: The table has another shape, or the system has several sources.

    >>> from aoi_gym import RelaySystem
    >>> from_q_table({(0, 2, 5): [0.1, 0.7, 0.9]}, RelaySystem())([[0, 2, 5]]).tolist()
    [1]
    """
    if len(check_system(system).sources) > 1 or system.channels > 1:
        raise ValueError("a Q-table serves one source; on a network, pass a function to from_scores")
    fields = len(system.layout.observed)
    if isinstance(table, Mapping):
        return _BestScore(_DictScores(table, fields, system.layout.choices), system, masked)
    return _BestScore(_ArrayScores(table, fields, system.layout.choices), system, masked)


def one_at_a_time(function: Callable[[States], object]) -> Policy:
    """A policy that asks a function about each observation of a batch in turn.

    Args:
        function: From one observation to an action, or to the actions' probabilities.

    Returns:
        The policy, a function of a batch of observations.

    Raises:
        ValueError: It cannot be called.

    >>> policy = one_at_a_time(lambda ages: 1 if ages[1] < ages[2] else 0)
    >>> policy(np.array([[0, 2, 5], [0, 5, 5]])).tolist()
    [1, 0]
    """
    if not callable(function):
        raise ValueError(f"one_at_a_time takes a function of one state, got {function!r:.80}")
    return _OneAtATime(function)


class _OneAtATime:
    def __init__(self, function: Callable[[States], object]) -> None:
        self._function = function

    @property
    def reads_hidden_fields(self) -> bool:
        return getattr(self._function, "reads_hidden_fields", False)

    def __call__(self, observations: States) -> np.ndarray:
        answers = [self._function(row) for row in observations]
        if all(isinstance(answer, int | np.integer) for answer in answers):
            return np.array(answers)
        arrays = [as_array(answer).squeeze() for answer in answers]
        widest = max(arrays, key=np.ndim)
        for row, array in enumerate(arrays):
            if array.ndim < widest.ndim:  # an action among probabilities is a certain one
                arrays[row] = array[..., None] == np.arange(widest.shape[-1])
        return as_array(arrays)


class _BestScore:
    memoryless = True

    def __init__(self, scores: Scorer, system: System, masked: bool) -> None:
        self.system = check_system(system)
        self._scores = scores
        self._masked = masked

    def __call__(self, observations: ArrayLike, action_masks: Flags | None = None) -> Actions:
        """For one observation or a batch. With `action_masks` it is a batch, of whatever the scores are made from."""
        if action_masks is not None:
            return self._best(as_array(observations), action_masks)
        rows = np.atleast_2d(observations)
        best = self._best(rows, self._own_masks(rows))
        return best if np.ndim(observations) > 1 else best[0]

    def _own_masks(self, rows: np.ndarray) -> Flags | None:
        layout = self.system.layout
        if rows.shape[1:] != layout.observed.shape:
            raise ValueError(f"this policy takes observations of shape (n, {len(layout.observed)}), got {rows.shape}")
        if not self._masked:
            return None
        if layout.has_hidden_fields:
            raise ValueError("this system has hidden fields, so pass action_masks=env.unwrapped.action_masks()[None]")
        return self.system.action_masks(rows.astype(np.int64, copy=False))

    def _best(self, rows: np.ndarray, masks: Flags | None) -> Actions:
        layout = self.system.layout
        shape = (len(rows), *layout.action_shape, layout.choices)
        side_by_side = (len(rows), layout.channels * layout.choices)
        scores = as_array(self._scores(rows))
        if scores.shape not in (shape, side_by_side):
            raise ValueError(f"expected a score for each action, of shape {side_by_side}, got shape {scores.shape}")

        scores = np.maximum(scores.reshape(shape).astype(np.float64), _LOWEST)
        if self._masked and masks is not None:
            scores = np.where(masks.reshape(shape), scores, -np.inf)
        if np.isnan(scores).any():
            row = int(np.argwhere(np.isnan(scores))[0, 0])
            raise ValueError(f"a score is NaN at {format_of(layout).subject} {shown_row(rows, row)}")
        return scores.argmax(axis=-1)


class _FunctionScores:
    def __init__(self, function: Callable[[NDArray[np.float32]], object]) -> None:
        self._function = function

    def __call__(self, observations: np.ndarray) -> object:
        return _scores_in(self._function(observations.astype(np.float32)), self._function)


class _ModuleScores:
    def __init__(self, module: "torch.nn.Module") -> None:
        self._module = module

    def __call__(self, observations: np.ndarray) -> object:
        import torch

        inputs = torch.from_numpy(observations.astype(np.float32))
        weights = next((each for each in self._module.parameters() if each.is_floating_point()), inputs)
        in_training = [part for part in self._module.modules() if part.training]
        try:
            for part in in_training:  # `eval` and `train` would not bring a mixture of modes back
                part.training = False
            with torch.no_grad():
                return _scores_in(self._module(inputs.to(weights)), self._module.forward)
        finally:
            for part in in_training:
                part.training = True


def _scores_in(output: object, function: Callable[..., object]) -> object:
    """The first of several outputs. The others may be dropped, unless the function could take one back as its state."""
    if not (isinstance(output, tuple) and output and np.ndim(output[0]) > 1):
        return output
    scores, *others = output
    if any(map(holds_memory, others)) and len(signature_of(function)) > 1:
        raise ValueError(
            "the network returned a tuple (scores, state) and takes a second argument, so it may be recurrent. If so, "
            "give measure an object with predict(observation, state, episode_start, deterministic) -> (actions, "
            "state). If not, give from_scores a function that returns the scores alone"
        )
    return scores


class _ArrayScores:
    def __init__(self, table: ArrayLike, fields: int, actions: int) -> None:
        self._table = values = as_array(table)
        has_an_axis_for_each = values.ndim == fields + 1
        is_by_index = values.ndim == 2 and fields == AGES_PER_SOURCE and cap_of_index(len(values)) is not None
        if not (values.size and (has_an_axis_for_each or is_by_index) and values.shape[-1] == actions):
            raise ValueError(
                f"a Q-table has an axis for each of the {fields} observed fields and one for the {actions} actions, "
                f"or for three ages the shape ((cap + 1)³, {actions}); got {values.shape}"
            )

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        sizes = self._table.shape[:-1]
        indices = _whole_numbers(observations).reshape(len(observations), -1)
        if len(sizes) == 1 and indices.shape[1] == AGES_PER_SOURCE and (cap := cap_of_index(sizes[0])) is not None:
            return self._table[age_index(indices, cap)]
        if indices.shape[1] != len(sizes) or (indices < 0).any():
            lowest = shown_row(indices, int(indices.min(axis=1).argmin()))
            raise ValueError(f"a Q-table of shape {self._table.shape} has no entry for {lowest}")
        return self._table[tuple(np.minimum(indices, np.subtract(sizes, 1)).T)]


class _DictScores:
    _fields = AGES_PER_SOURCE  # these two are a relay's, for the pickles that were made without them
    _unknown: tuple[float, ...] = (0, 0, 0)

    def __init__(self, table: Mapping[tuple[int, ...], ArrayLike], fields: int, actions: int) -> None:
        for key, values in table.items():
            if not (isinstance(key, tuple) and len(key) == fields and all(isinstance(each, Real) for each in key)):
                raise ValueError(
                    f"the keys of a Q-table are observations, as tuples of {fields} numbers, got {key!r:.80}"
                )
            if np.shape(values) != (actions,):
                raise ValueError(f"a Q-table holds a list of {actions} values for each state, got {values!r:.80}")
        self._table = table
        self._fields = fields
        self._unknown = (0,) * actions

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        if observations.shape[1:] != (self._fields,):
            raise ValueError(f"this Q-table takes observations of shape (n, {self._fields}), got {observations.shape}")
        return np.array([self._table.get(tuple(row), self._unknown) for row in _whole_numbers(observations).tolist()])


def _whole_numbers(observations: np.ndarray) -> States:
    numbers = observations.astype(np.int64)
    if (numbers != observations).any():
        row = int(np.argwhere(numbers != observations)[0, 0])
        raise ValueError(f"a Q-table takes whole numbers, got the observation {shown_row(observations, row)}")
    return numbers
