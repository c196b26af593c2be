"""A source whose rule for one slot is a plain Python function."""

import inspect
import pickle
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.model.custom.fingerprint import fingerprint, walk
from aoi_gym.model.custom.memory import Memory
from aoi_gym.model.custom.pickling import make_picklable
from aoi_gym.model.custom.ranges import Ranges, find_ranges
from aoi_gym.model.custom.rule import Rule, Slot, State, Useful, UserState
from aoi_gym.model.layout import Actions, Flags, Floats, States
from aoi_gym.model.relay import RelaySystem
from aoi_gym.model.spaces import UNBOUNDED
from aoi_gym.model.system import Outcome, Source
from aoi_gym.support import checks

_WITNESSES = 24  # moves whose outcomes are kept from the day a system is made, to notice a later change of its rule


class Variation(NamedTuple):
    """How an entry of `aoi_gym.catalog` was made: `entry(relay, **dict(parameters))`.

    Its state starts with the relay's (s, r, d), and it has the relay's actions. A relay with nothing fresher than D is
    kept as r = d, so r never exceeds d.
    """

    entry: Callable[..., "CustomSystem"]
    relay: RelaySystem
    parameters: tuple[tuple[str, Any], ...]

    @property
    def name(self) -> str:
        return self.entry.__name__

    def build(self) -> "CustomSystem":
        return self.entry(self.relay, **dict(self.parameters))


class CustomSystem(Source):
    """A system of your own, given by the rule of one slot.

    The rule is called once for each way in which its coins can fall, and the outcomes are remembered, in at most
    200 MB. A system equals its copies and pickles. One that is made anew is a new system, even from the same function,
    as that may read a parameter which has changed.

    Args:
        slot: `slot(state, action, coin)` returns the next state and the slot's cost. `action` is an index into
            `actions`. `coin(chance)` is true with that chance, and `coin.pick(chances)` gives an index. The function
            must have no other randomness and no memory.
        start: The first state, a `NamedTuple` of ints and bools.
        actions: Their names. In a network the last one is silence, and each other one takes a channel.
        ages: The fields that can grow without limit.
        hidden: The fields that agents do not see.
        useful: A function from a state to a flag for each action, for `action_masks()`. By default all are useful.

    Attributes:
        variation: For an entry of `aoi_gym.catalog`, the relay and the parameters that it was made from. Else None.

    Raises:
        ValueError: An argument is not valid, or the rule makes a mistake in the first state. A mistake in a later
            state is raised when that state is met.

    >>> from typing import NamedTuple
    >>> class Link(NamedTuple):
    ...     age: int = 1
    >>> def slot(state, action, coin):
    ...     age = 1 if action == 0 and coin(0.75) else state.age + 1
    ...     return Link(age), age
    >>> system = CustomSystem(slot, start=Link(), actions=["send", "wait"], ages=["age"])
    >>> system.outcomes((4,), 0)
    (Outcome(chance=0.75, state=(1,), cost=1.0), Outcome(chance=0.25, state=(5,), cost=5.0))
    """

    is_relay = False
    variation: Variation | None
    rule: Rule
    """Calls the user's functions afresh, where `outcomes` would remember."""

    def __init__(
        self,
        slot: Slot,
        start: UserState,
        actions: Iterable[str],
        ages: Iterable[str] = (),
        hidden: Iterable[str] = (),
        useful: Useful | None = None,
    ) -> None:
        _check_function("slot", slot, ("state", "action", "coin"))
        if useful is not None:
            _check_function("useful", useful, ("state",))
        if not isinstance(start, tuple) or not getattr(start, "_fields", ()):
            raise ValueError(f"start must be a NamedTuple of ints and bools, such as Sensor(age=1), got {start!r:.80}")
        make_picklable(type(start))
        self.rule = Rule(slot, start, _action_names(actions), useful)
        self.fields = self.rule.fields
        self.actions = self.rule.actions
        self.start = self.rule.plain_state(start)
        self.ages = _field_names("ages", ages, self.fields)
        self.hidden = _field_names("hidden", hidden, self.fields)
        if self.hidden == self.fields:
            raise ValueError(f"hidden must leave agents at least one field to see, got all of {self.fields}")
        for column in self.rule.bools:
            if self.fields[column] in self.ages:
                raise ValueError(f"the age {self.fields[column]!r} must start as an int, got {start[column]}")

        self._memory = Memory(self.rule)
        for action in range(len(self.actions)):
            self._memory.outcomes(self.start, action)
        self.rule.useful_actions(self.start)
        self._witnesses = walk(self.rule, self.start, _WITNESSES)
        self.variation = None
        self._origin = f"{getattr(slot, '__module__', None)}:{getattr(slot, '__name__', type(slot).__name__)}"
        self._identity: object = uuid.uuid4().int

    @property
    def underlying_relay(self) -> RelaySystem | None:
        return self.variation.relay if self.variation else None

    def outcomes(self, state: State, action: int) -> Sequence[Outcome]:
        return self._memory.listed.get((state, action)) or self._memory.outcomes(state, action)

    def outcomes_once(self, state: State, action: int) -> Sequence[Outcome]:
        return self.rule.outcomes(state, action)

    def step(self, states: States, actions: Actions, uniforms: Floats) -> tuple[States, Floats]:
        return self._memory.step(states, actions, uniforms)

    def useful_actions(self, states: States) -> Flags:
        if self.rule.useful is None:
            return np.ones((len(states), len(self.actions)), np.bool_)
        return self._memory.useful_actions(states)

    def action_masks(self, states: ArrayLike) -> Flags:
        states = np.asarray(states)
        flags = self.useful_actions(states.reshape(-1, len(self.fields)))
        return flags.reshape(*states.shape[:-1], len(self.actions))

    def observation_bounds(self, cap: int | None) -> tuple[Sequence[float], Sequence[float]]:
        seen = [column for column, field in enumerate(self.fields) if field not in self.hidden]
        lows, highs = zip(*(self._bounds_of(column, cap) for column in seen), strict=True)
        return lows, highs

    def _bounds_of(self, column: int, cap: int | None) -> tuple[float, float]:
        """With a cap it is 0 to the cap, as for a relay, and wider where a search finds the field outside of that.

        Without one, any field may turn negative, as an age of −1 for an empty buffer does.
        """
        if column in self.rule.bools:
            return 0, 1
        if cap is None:
            return -UNBOUNDED, UNBOUNDED
        is_age = self.fields[column] in self.ages
        if self._ranges is None:
            return -UNBOUNDED, cap if is_age else UNBOUNDED
        return min(self._ranges.lowest[column], 0), cap if is_age else max(self._ranges.highest[column], cap)

    @cached_property
    def _ranges(self) -> Ranges | None:
        return find_ranges(self.rule, self.start, [self.fields.index(age) for age in self.ages])

    def state_from(self, row: ArrayLike) -> UserState:
        """A row of whole numbers as the `NamedTuple` that the rule takes."""
        return self.rule.user_state(row if type(row) is tuple else np.asarray(row, np.int64).tolist())

    def check_state(self, value: object) -> State:
        """A `NamedTuple`, a list or an array as a state.

        Raises:
            ValueError: It is not a whole number for each field.
        """
        values = value.tolist() if isinstance(value, np.ndarray) else value
        has_our_fields = getattr(values, "_fields", self.fields) == self.fields
        if not isinstance(values, list | tuple) or len(values) != len(self.fields) or not has_our_fields:
            raise ValueError(f"a state must have a whole number for each of {self.fields}, got {value!r:.80}")
        whole = [int(each) if isinstance(each, float | np.floating) and each.is_integer() else each for each in values]
        return self.rule.plain_state(whole)

    def check_unchanged(self) -> None:
        """Raises if the rule no longer does what it did, as after a global that it reads was set anew."""
        for state, action, outcomes in self._witnesses:
            self.rule.confirm(state, action, outcomes)

    def description(self) -> dict[str, Any]:
        if self.variation:
            parameters = dict(self.variation.parameters)
            return {"catalog": self.variation.name, **self.variation.relay.description(), "with": parameters}
        return {
            "custom": self._origin,
            "fields": list(self.fields),
            "start": list(self.start),
            "actions": list(self.actions),
            "ages": list(self.ages),
            "hidden": list(self.hidden),
            "fingerprint": self._fingerprint,
        }

    def found_at(self, origin: str) -> "CustomSystem":
        """An equal system, whose description says that it is imported as `origin`, such as "mine:system"."""
        return self._with(_origin=origin)

    def as_variation(self, variation: Variation) -> "CustomSystem":
        """This system as an entry of the catalogue, which is compared, stored and pickled by its parameters."""
        return self._with(variation=variation, _identity=variation)

    @cached_property
    def _fingerprint(self) -> str:
        self.check_unchanged()
        return fingerprint(self.rule, self.start)

    def _with(self, **changes: object) -> "CustomSystem":
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **changes)
        return changed

    def __setattr__(self, name: str, value: object) -> None:
        if "_identity" in vars(self):  # the last thing that __init__ sets
            raise AttributeError(f"cannot set {name!r}: a CustomSystem never changes, so make a new one")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CustomSystem) or self._identity != other._identity:
            return False
        # A pickle may name its rule by module, and be loaded after that module has changed.
        return self._witnesses is other._witnesses or self._witnesses == other._witnesses

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        if self.variation:
            parameters = "".join(f", {name}={value!r}" for name, value in self.variation.parameters)
            return f"{self.variation.name}({self.variation.relay}{parameters})"
        return f"CustomSystem({self._origin}, start={self.state_from(self.start)})"

    def __copy__(self) -> "CustomSystem":
        return self

    def __deepcopy__(self, memo: object) -> "CustomSystem":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """cloudpickle also takes closures, lambdas and what a notebook defines. Nothing that is remembered goes in."""
        if self.variation:
            return Variation.build, (self.variation,)
        start = self.state_from(self.start)
        arguments = (self.rule.slot, start, self.actions, self.ages, self.hidden, self.rule.useful)
        return _unpickled, (cloudpickle.dumps(arguments), self._origin, self._identity)


def _unpickled(arguments: bytes, origin: str, identity: object) -> CustomSystem:
    return CustomSystem(*pickle.loads(arguments))._with(_origin=origin, _identity=identity)


def check_custom(system: object) -> CustomSystem:
    if not isinstance(system, CustomSystem):
        raise ValueError(f"system must be a CustomSystem, such as catalog.deadline(RelaySystem(), 8), got {system!r}")
    return system


def _check_function(name: str, function: Callable[..., object], parameters: tuple[str, ...]) -> None:
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        raise ValueError(f"{name} must be a function of ({', '.join(parameters)}), got {function!r:.80}") from None
    except ValueError:  # a compiled function may have no signature to read
        return


def _action_names(actions: object) -> tuple[str, ...]:
    names: tuple[object, ...] = ()
    if isinstance(actions, Iterable) and not isinstance(actions, str | Set | Mapping):
        names = tuple(actions)
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(f'actions must be a list of different names, such as ["send", "wait"], got {actions!r:.80}')
    return tuple(map(str, names))


def _field_names(argument: str, names: object, fields: tuple[str, ...]) -> tuple[str, ...]:
    """In the order of the fields."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"{argument} must be a list of field names, such as [{fields[0]!r}], got {names!r:.80}")
    chosen = {checks.one_of(f"field in {argument}:", name, fields) for name in names}
    return tuple(field for field in fields if field in chosen)
