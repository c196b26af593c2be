"""How large a table may get, and what to say when it gets larger."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.model import Source, States
from aoi_gym.model.custom import time_check

Progress = Callable[[int, int], None]
"""Called with the work done and the work expected."""

MAX_STATES = 500_000
"""A typical rule takes about half a minute for so many."""

MAX_OUTCOMES = 20_000_000
"""Of all states and actions together. With their working copies they take about a gigabyte."""

MAX_SECONDS = 50
"""Of processor time, so that a slow rule too is refused within a minute."""

MAX_AGE = 20_000
"""Each further age is a round of NumPy calls, however few states it adds."""

# A field that is no age is suspected of growing for ever once it has spread so far, and is then pushed for so long.
_SUSPECT_SPREAD = 200
_PUSH_SLOTS = 20_000


class Limits:
    """The limits of one task, whose clock starts now. `effort` multiplies them all, and `patience` the time alone."""

    def __init__(
        self, source: Source, effort: float = 1.0, progress: Progress | None = None, patience: int = 1
    ) -> None:
        self.source = source
        self.effort = effort
        self.progress = progress
        self.remark = ""
        """What the task has learnt so far, for a refusal."""
        self.advice = "Use aoi_gym.simulate, make the state smaller, or pass a higher `effort`"
        self._seconds = effort * patience * MAX_SECONDS
        self._deadline = time.thread_time() + self._seconds
        self._last_states = np.array([source.start])
        self._unchecked = [column for column, field in enumerate(source.fields) if field not in source.ages]

    @contextmanager
    def timing_the_rule(self) -> Iterator[None]:
        """Also checks the time as the rule is called. With many coins, a single walk could outlast the limit."""
        token = time_check.set(lambda: self.check_time(self._last_states))
        try:
            yield
        finally:
            time_check.reset(token)

    def check_size(self, states: States, count: int, outcomes: int) -> None:
        """`count` of the `states` have been worked out, and have so many outcomes."""
        if count > self.effort * MAX_STATES:
            raise self.refusal(f"it needs over {self.effort * MAX_STATES:,.0f} states", states)
        if outcomes > self.effort * MAX_OUTCOMES:
            raise self.refusal(f"its states have over {self.effort * MAX_OUTCOMES:,.0f} outcomes", states)
        self.check_time(states)

    def check_time(self, states: States) -> None:
        self._last_states = states
        if time.thread_time() > self._deadline:
            raise self.refusal(f"its states take over {self._seconds:,.0f} seconds", states)

    def check_age(self, age: int, states: States) -> None:
        if age > self.effort * MAX_AGE:
            raise self.refusal(f"its ages spread over {self.effort * MAX_AGE:,.0f} values", states)

    def check_bounded(self, state: Sequence[int]) -> None:
        """Refuses a field that is far from its start in this state and keeps growing, although it is no age."""
        for column in list(self._unchecked):
            if abs(state[column] - self.source.start[column]) > _SUSPECT_SPREAD:
                self._unchecked.remove(column)
                self._push(tuple(state), column)

    def refusal(self, reason: str, states: States) -> TooLargeError:
        spreads = []
        for field, values in zip(self.source.fields, states.T, strict=True):
            count = len(np.unique(values))
            kind = "" if field in self.source.ages else ", not in `ages`"
            if count > 2:
                spreads.append((count, f"{field} ({count:,} values{kind})"))
        widest = ", ".join(text for _, text in sorted(spreads, reverse=True)[:6]) or ", ".join(self.source.fields)
        return TooLargeError(
            f"the system is too large for an exact answer: {reason}. The fields that grew are {widest}. "
            f"{self.remark}{self.advice}"
        )

    def _push(self, state: tuple[int, ...], column: int) -> None:
        """Takes the action and the outcome that lead the field farthest from its start, slot after slot."""
        source = self.source
        record = 0
        record_slot = 0
        for slot in range(int(self.effort * _PUSH_SLOTS)):
            distance, _, action, after = max(
                (abs(outcome.state[column] - source.start[column]), outcome.chance, action, outcome.state)
                for action in range(len(source.actions))
                for outcome in source.outcomes(state, action)
            )
            if distance > record:
                record = distance
                record_slot = slot
                last_rise = f"{shown(source, state)} with action {action} ({source.actions[action]!r})"
            if slot > record_slot + _SUSPECT_SPREAD:
                return
            if time.thread_time() > self._deadline:
                break
            state = after
        raise TooLargeError(
            f"the field {source.fields[column]!r} keeps growing, as in the state {last_rise}, but is not in `ages`; "
            "list it there, or keep it within a small range"
        )


def shown(source: Source, state: Sequence[int]) -> str:
    """A state for a message."""
    return "(" + ", ".join(f"{field}={value}" for field, value in zip(source.fields, state, strict=True)) + ")"
