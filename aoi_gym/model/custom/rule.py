"""Calls a user's rule once for each way in which its coins can fall, and catches the mistakes that rules have.

Every number that we give rests on the rule being a function of the state, the action and the coins alone. That cannot
be proven from outside, so it is *audited*: some calls are repeated and must agree, and must leave the random generators
within the rule's reach untouched.
"""

import inspect
import math
import operator
import random
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from numbers import Real
from typing import Any

import numpy as np

from aoi_gym.model.custom.coin import Coin, CoinError
from aoi_gym.model.spaces import UNBOUNDED
from aoi_gym.model.system import Outcome

State = tuple[int, ...]
UserState = Any
"""The user's own NamedTuple, whose fields we cannot know."""
Slot = Callable[[UserState, int, Coin], tuple[UserState, float]]
Useful = Callable[[UserState], Sequence[bool]]

MAX_WAYS = 2**14
"""Of one state and action: 14 independent coins. Trying them all takes about a tenth of a second."""

MAX_FIELD = int(UNBOUNDED)

time_check: ContextVar[Callable[[], None] | None] = ContextVar("time_check", default=None)
"""Called now and then while a rule runs, so that a task with a time limit can end wherever it is."""

_MANY_TOSSES = 6  # a move with more may take long enough to look at the clock

# A *move* is a state with an action. An audit triples a move's calls, so after the first moves only a few get one. The
# interval is a prime, so that it does not fall on the same action each time.
_FIRST_AUDITS = 200
_AUDIT_INTERVAL = 61
_REPEATS = 2
_GENERATOR_TRIES = 5  # another thread may draw a number during one call of the rule, but not during each of five
_SUM_ROUNDING = 1e-9
_NUMBERS = (float, int, Real, np.bool_)  # the usual ones first, as a test for `Real` is slow
_NOTE = "Raised by the rule of a CustomSystem"
_NOT_A_FUNCTION = (
    "the rule gave different results for the same coins; take all randomness from `coin`, "
    "keep all memory, such as a counter, in the state, and make a new CustomSystem after changing a parameter"
)


class RuleError(ValueError):
    """A mistake in the rule of a `CustomSystem`. The message shows the state and the action."""


def raised_in_rule(error: BaseException) -> bool:
    """Whether the user's own code raised this, in which case they need its traceback."""
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


class Rule:
    """A user's `slot` and `useful`, on states that are plain tuples of ints. It remembers no outcomes."""

    def __init__(self, slot: Slot, start: UserState, actions: tuple[str, ...], useful: Useful | None) -> None:
        self.slot = slot
        self.useful = useful
        self.actions = actions
        self.state_type = type(start)
        self.fields: tuple[str, ...] = start._fields
        self.bools = [column for column, value in enumerate(start) if isinstance(value, bool | np.bool_)]
        self._moves = 0

    def user_state(self, state: Sequence[int]) -> UserState:
        values = list(state)
        for column in self.bools:
            values[column] = bool(values[column])
        return self.state_type._make(values)

    def plain_state(self, values: Sequence[Any]) -> State:
        """Raises a ValueError that names the first field whose value is not allowed."""
        try:
            state = tuple(map(operator.index, values))
        except TypeError:
            state = tuple(map(_whole, self.fields, values))
        for value in state:
            if abs(value) > MAX_FIELD:
                raise ValueError(f"the field {self.fields[state.index(value)]!r} must stay within ±2**53")
        for column in self.bools:
            if state[column] not in (0, 1):
                raise ValueError(f"the field {self.fields[column]!r} starts as a bool, but got {state[column]}")
        return state

    def outcomes(self, state: State, action: int) -> tuple[Outcome, ...]:
        """The ways in which the slot can end. Ways with the same next state and cost are joined."""
        self._moves += 1
        audited = self._moves <= _FIRST_AUDITS or self._moves % _AUDIT_INTERVAL == 0
        before = self.user_state(state)
        chances: dict[tuple[State, float], float] = {}
        coin = Coin()
        for _ in range(MAX_WAYS):
            result = self._call(before, action, coin)
            if audited:
                self._audit(before, action, coin, result)
            if coin.chance > 0:
                chances[result] = chances.get(result, 0.0) + coin.chance
            if not coin.untried:
                break
            coin.follow(coin.untried.pop())
        else:
            raise self._mistake(
                before,
                action,
                f"the coins can fall in over {MAX_WAYS:,} ways, or are tossed without end; "
                "toss only those that matter, or draw their sum with one coin.pick",
            )
        if abs(sum(chances.values()) - 1) > _SUM_ROUNDING:
            raise self._mistake(before, action, _NOT_A_FUNCTION)
        if audited:
            self._audit_generators(before, action)
        if (audited or coin.tosses > _MANY_TOSSES) and (check := time_check.get()):
            check()
        return tuple([Outcome(chance, after, cost) for (after, cost), chance in chances.items()])

    def confirm(self, state: State, action: int, earlier: Sequence[Outcome]) -> None:
        """Raises unless the rule still gives the outcomes that it gave earlier."""
        if self.outcomes(state, action) != tuple(earlier):
            raise self.mistake(state, action, _NOT_A_FUNCTION)

    def useful_actions(self, state: State) -> tuple[bool, ...]:
        if self.useful is None:
            return (True,) * len(self.actions)
        shown = self.user_state(state)
        try:
            answer = self.useful(shown)
        except Exception as error:
            error.add_note(f"{_NOTE}, in useful({shown})")
            raise
        flags = tuple(answer) if isinstance(answer, list | tuple) or np.ndim(answer) == 1 else ()
        if len(flags) != len(self.actions) or not all(np.ndim(flag) == 0 and flag in (0, 1) for flag in flags):
            raise RuleError(f"useful({shown}) must give a bool for each of {self.actions}, got {answer!r:.80}")
        if not any(flags):
            raise RuleError(f"useful({shown}) must allow at least one action, got {answer!r:.80}")
        return tuple(map(bool, flags))

    def mistake(self, state: State, action: int, problem: str) -> RuleError:
        return self._mistake(self.user_state(state), action, problem)

    def _call(self, before: UserState, action: int, coin: Coin) -> tuple[State, float]:
        """One call of the rule, with its result checked."""
        try:
            result = self.slot(before, action, coin)
        except CoinError as error:
            raise self._mistake(before, action, str(error)).with_traceback(error.__traceback__) from None
        except Exception as error:
            error.add_note(f"{_NOTE}, {self._where(before, action)}")
            raise
        try:
            after, cost = result
            is_state = after._fields == self.fields
        except (TypeError, ValueError, AttributeError):
            is_state = False
        if not is_state:
            expected = f"({self.state_type.__name__}(...), cost)"
            raise self._mistake(before, action, f"the rule must return {expected}, got {result!r:.120}")
        try:
            state = self.plain_state(after)
        except ValueError as error:
            raise self._mistake(before, action, str(error)) from None
        if not isinstance(cost, _NUMBERS):
            raise self._mistake(before, action, f"the cost must be a number, got {cost!r:.80}")
        try:
            cost = float(cost)
        except OverflowError:
            cost = math.inf
        if not math.isfinite(cost):
            raise self._mistake(before, action, f"the cost must be finite, got {cost}")
        return state, cost

    def _audit(self, before: UserState, action: int, coin: Coin, result: tuple[State, float]) -> None:
        """Repeats the call that `coin` has just served."""
        again = Coin()
        for _ in range(_REPEATS):
            again.follow(list(coin.way))
            repeated = self._call(before, action, again)
            if (repeated, again.chance, again.tosses) != (result, coin.chance, coin.tosses):
                raise self._mistake(before, action, _NOT_A_FUNCTION)

    def _audit_generators(self, before: UserState, action: int) -> None:
        """Finds a draw whose effect is too rare to show in a repeated call, as in `random.random() < 0.001`."""
        generators = _generators_near(self.slot)
        for _ in range(_GENERATOR_TRIES):
            positions = list(map(_position, generators))
            self._call(before, action, Coin())
            if positions == list(map(_position, generators)):
                return
        raise self._mistake(before, action, "the rule draws random numbers of its own; take all randomness from `coin`")

    def _mistake(self, before: UserState, action: int, problem: str) -> RuleError:
        return RuleError(f"{self._where(before, action)}: {problem}")

    def _where(self, before: UserState, action: int) -> str:
        return f"in the state {before} with action {action} ({self.actions[action]!r})"


def _whole(field: str, value: object) -> int:
    if not isinstance(value, int | np.integer | np.bool_):
        raise ValueError(f"the field {field!r} must be an int or a bool, got the {type(value).__name__} {value!r:.40}")
    return int(value)


def _generators_near(slot: Slot) -> list[Any]:
    """Python's and NumPy's global generators, and any that the rule names."""
    named = []
    if inspect.isfunction(slot):
        named += [slot.__globals__.get(name) for name in slot.__code__.co_names]
        named += slot.__defaults__ or ()
        for cell in slot.__closure__ or ():
            try:
                named.append(cell.cell_contents)
            except ValueError:  # a variable that has no value yet
                continue
    kinds = random.Random | np.random.Generator | np.random.RandomState
    return [random, np.random, *(value for value in named if isinstance(value, kinds))]


def _position(generator: Any) -> object:
    """Something that changes with every draw."""
    if isinstance(generator, np.random.Generator):
        return str(generator.bit_generator.state)
    if generator is np.random or isinstance(generator, np.random.RandomState):
        _, key, *place = generator.get_state()
        return np.asarray(key).tobytes(), place
    return None if isinstance(generator, random.SystemRandom) else generator.getstate()
