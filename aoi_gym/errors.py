"""The two ways in which the exact engine declines to give a number."""


class TooLargeError(ValueError):
    """The problem is past a stated limit of the exact engine."""


class ConvergenceError(RuntimeError):
    """An iteration did not reach the accuracy that was asked for."""
