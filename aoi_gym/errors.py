"""The ways in which we decline to give a number."""


class TooLargeError(ValueError):
    """The problem is past a stated limit of the exact engine."""


class ConvergenceError(RuntimeError):
    """An iteration did not reach the accuracy that was asked for."""


class NotMemorylessError(ValueError):
    """The policy depends on more than the present ages, so only `measure` can score it."""


class NoOptimumError(ValueError):
    """No single finite number is the system's optimum: it is infinite, or it depends on the start."""
