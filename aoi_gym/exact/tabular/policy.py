"""The optimal policy of a table, carried on to all states past its caps."""

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.exact.tabular.controlled import Controlled
from aoi_gym.exact.tabular.excursions import HORIZON
from aoi_gym.exact.tabular.iteration import Values
from aoi_gym.exact.tabular.stops import find_stop
from aoi_gym.model import Actions, Floats, Source, States

_DEPTHS = (None, 0.75, 0.5)  # in the order in which they are tried


class GreedyPolicy:
    """Takes the action with the least expected cost plus relative value. It takes whole states, of any size.

    Past the caps it looks one slot ahead by the uncapped rule. That fails for an age which falls in small steps, such
    as the length of a queue: all next states are clipped alike, so no effort seems to pay. With a `depth`, an age past
    its cap is taken to be that share of the cap instead.
    """

    known_memoryless = True
    reads_hidden_fields = True

    def __init__(self, values: Values, depth: float | None = None) -> None:
        self._values = values
        self._depth = depth

    def __call__(self, states: ArrayLike) -> Actions:
        table = self._values.table
        checked = checked_states(table.source, states)
        if self._depth is None:
            return self._values.best_actions(checked)
        for field, cap in table.caps.items():
            ages = checked[:, table.source.fields.index(field)]
            ages[ages > cap] = round(self._depth * cap)
        return self._values.actions[table.rows_of(checked)]


def policy_for(values: Values) -> GreedyPolicy:
    """The first way of acting past the caps that lets no age grow for ever at a growing cost."""
    candidates = [GreedyPolicy(values, depth) for depth in _DEPTHS]
    return next((policy for policy in candidates if not _stops(policy, values)), candidates[0])


def _stops(policy: GreedyPolicy, values: Values) -> bool:
    table = values.table

    def probabilities(states: States) -> Floats:
        return np.eye(len(table.source.actions))[policy(states)]

    controlled = Controlled(table.source, probabilities)
    return any(find_stop(controlled, table, field, HORIZON, only_infinite=True) for field in table.caps)


def checked_states(source: Source, states: ArrayLike) -> States:
    """A copy, as (n, fields) integers."""
    fields = source.fields
    array = np.asarray(states)
    is_whole = array.dtype.kind in "iub" or (array.dtype.kind == "f" and (np.abs(array) < 2**53).all())
    if not is_whole or array.ndim not in (1, 2) or array.shape[-1] != len(fields) or (array % 1 != 0).any():
        raise ValueError(f"states must be rows of whole numbers for all of {fields}, got {states!r:.80}")
    return array.astype(np.int64).reshape(-1, len(fields))
