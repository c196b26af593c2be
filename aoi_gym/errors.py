"""The ways in which we decline to give a number."""


class TooLargeError(ValueError):
    """The problem is past a stated limit of the exact engine.

    >>> from aoi_gym import RelaySystem, solve
    >>> solve(RelaySystem(p=1e-6))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    aoi_gym.errors.TooLargeError: ...
    """


class ConvergenceError(RuntimeError):
    """An iteration did not reach the accuracy that was asked for.

    >>> from aoi_gym import RelaySystem, solve
    >>> try:
    ...     print(round(solve(RelaySystem(), tolerance=1e-8).average_aoi, 4))
    ... except ConvergenceError:
    ...     print("ask for less accuracy")
    4.6345
    """


class NotMemorylessError(ValueError):
    """The policy depends on more than the present ages, so only `measure` can score it.

    >>> import numpy as np
    >>> from aoi_gym import RelaySystem, evaluate
    >>> rng = np.random.default_rng(0)
    >>> evaluate(RelaySystem(), lambda ages: rng.integers(3, size=len(ages)))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    aoi_gym.errors.NotMemorylessError: the policy answered differently for the same state...
    """


class NoOptimumError(ValueError):
    """No single finite number is the system's optimum: it is infinite, or it depends on the start.

    >>> from typing import NamedTuple
    >>> from aoi_gym import CustomSystem, solve
    >>> class Link(NamedTuple):
    ...     age: int = 1
    >>> def never_delivers(state, action, coin):
    ...     return Link(state.age + 1), state.age
    >>> solve(CustomSystem(never_delivers, Link(), ["wait"], ages=["age"]))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    aoi_gym.errors.NoOptimumError: ...
    """
