"""Refuses a policy whose answer depends on more than the ages.

`evaluate` and `simulate` ask about each state once, in any order. These probes repeat identical calls, which a
function of the ages answers identically, down to its rounding. They are a search and no proof.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import NotMemorylessError
from aoi_gym.model import Ages, advance

USE_MEASURE = "score it with aoi_gym.measure, or inside your own loop with aoi_gym.wrappers.RecordGap"
_REPEATS = 48  # outlasts a count of up to this many slots
_NEAR_TIES = 0.03  # the share of states in which another batch size may round a network's choice the other way
# One of each kind: R has news, the same news as S, old news or none; D is up to date.
_STATES = np.array([(0, 1, 6), (2, 2, 5), (0, 9, 11), (0, 4, 4), (1, 7, 3), (3, 3, 3)])

Ask = Callable[[Ages], NDArray[Any]]


def holds_memory(state: Any) -> bool:
    """Whether the state that a `predict` returned is more than a placeholder."""
    return state is not None and not (isinstance(state, dict | list | tuple) and not state)


def require_memoryless(ask: Ask, sources: int) -> None:
    grid, rng = _grid(), np.random.default_rng(0)
    batch = grid if sources == 1 else rng.choice(grid, (max(2000 // sources, 8), sources)).reshape(-1, 3 * sources)
    first = ask(batch)
    # A counter for each row shows in a batch that is repeated, and one for all rows in a single row that is.
    few, rows = batch[:: 1 + len(batch) // 64], np.tile(_STATES, sources)[:, None]
    for ages in (few, *rows[:3]):
        answer = ask(ages)
        for _ in range(_REPEATS):
            _require_same(answer, ask(ages))
    # A memory of the last observation or action shows when a state is met after different ones.
    answers = [ask(ages) for ages in rows]
    for index in rng.integers(len(rows), size=_REPEATS):
        _require_same(answers[index], ask(rows[index]))
    # One that follows the ages, to count the failures for example, shows when a run is played backwards.
    run = np.tile(_plausible_run(), sources)[:, None]
    answers = [ask(ages) for ages in run]
    for ages, answer in zip(run[::-1], answers[::-1], strict=True):
        _require_same(answer, ask(ages))
    _require_same(first, ask(batch))
    older = np.argsort(batch[:, 2], kind="stable")[: -len(batch) // 2 : -1]
    singles = rng.permutation(len(batch))[:128, None]
    alone = sum(_differs(first[row], ask(batch[row]), 2e-2).item() for row in singles)
    if _differs(first[older], ask(batch[older]), 2e-2).mean() > _NEAR_TIES or alone > 1 + _NEAR_TIES * len(singles):
        raise NotMemorylessError(
            "the policy's answer for a state depends on the other states in the batch, as with batch normalisation "
            f"in training mode or a memory for each row; call eval() on a network, or {USE_MEASURE}"
        )


def _grid() -> Ages:
    grid = np.indices((4, 12, 12)).reshape(3, -1).T + np.array([0, 1, 1])
    return grid[grid[:, 0] <= grid[:, 1:].min(axis=1)]


@cache
def _plausible_run() -> Ages:
    """An outage in which R has news, and then slots of every kind."""
    rng, run = np.random.default_rng(0), [_STATES[0].tolist()]
    for slot in range(2 * _REPEATS):
        (s, r, d), (action, arrival), up = (
            run[-1],
            rng.integers(2, size=2),
            rng.integers(2, size=3) * (slot >= _REPEATS),
        )
        run.append(advance(s, r, d, action, arrival, *up)[:3])
    return np.array(run, np.int64)


def _differs(one: NDArray[Any], other: NDArray[Any], tolerance: float) -> NDArray[np.bool_]:
    if one.shape != other.shape:  # actions in one call and probabilities in the other
        choices = max(one.shape[1:], other.shape[1:])[0]
        one, other = (np.eye(choices)[each] if each.ndim == 1 else each for each in (one, other))
    return (np.abs(one - other) > tolerance).reshape(len(one), -1).any(axis=1)


def _require_same(one: NDArray[Any], other: NDArray[Any]) -> None:
    if one.tobytes() != other.tobytes() and _differs(one, other, 1e-6).any():
        raise NotMemorylessError(
            f"the policy answered differently for the same ages, so it has a memory or tosses coins; {USE_MEASURE}. "
            "A randomised policy can instead return action probabilities, and a network with dropout needs eval()"
        )
