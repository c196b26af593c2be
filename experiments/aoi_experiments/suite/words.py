"""The suite's figures as text, the same in the terminal and on the page."""

import math

from aoi_experiments.suite.overall import Overall
from aoi_experiments.suite.results import TaskResult

_NO_DECIMALS_FROM = 100  # percent


def percent(gap: float) -> str:
    if math.isinf(gap):
        return "inf"
    if gap >= _NO_DECIMALS_FROM:
        return f"{gap:,.0f}%"
    return f"{gap:z.2f}%"


def interval(result: TaskResult) -> str:
    low, high = result.interval
    return "-" if math.isinf(low) else f"{percent(low)} to {percent(high)}"


def score(overall: Overall) -> str:
    if overall.ci95 is None:
        return f"{overall.score:.4f}"
    low, high = overall.ci95
    return f"{overall.score:.4f} ({low:.4f} to {high:.4f})"


def slots(result: TaskResult) -> str:
    return f"{result.slots:,}" if result.slots else "-"


def seconds(result: TaskResult) -> str:
    return f"{result.seconds:,.0f}" if result.slots or result.seconds else "-"
