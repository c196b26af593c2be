"""The Whittle index of any source, from its subproblem at a *ladder* of rising prices.

Alone on a channel, a source pays the price λ for each transmission. Its *gain* in the state x is

    Q(x, silence) − min Q(x, transmission),

and its index there is the lowest price at which that gain is 0 or less. The source is *indexable* if the gain stays so
at all higher prices. The ladder gives the two *rungs* between which the gain changes sign, and `_root` the rest.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds import Priced, Subproblem
from aoi_gym.model import Actions, Flags, Floats, States
from aoi_gym.model.layout import Indices as Places

_FIRST_PRICE = 0.25  # of the subproblem's `price_scale`
_FINEST_STEP = 0.04  # in the logarithm of the price. The index is then right to a few thousandths
_COARSEST_STEP = 0.7  # a doubling
_CELLS_PER_STEP = 1e7  # the step is all sources' cells over this, so that a network takes some seconds
_OVERHEAD = 10_000  # of solving at one price, in cells
_MOST_SHARING = 100  # sources that share those seconds. Each further one adds its own
_REACH = 10  # the ladder is fine within this factor of the usual prices, which is a factor of 3 in the age
_STEPS_SKIPPED = 3  # below that, where a source seldom wins a channel
_FALL_IN_RATE = 4  # at the top of the ladder, the source sends at least so many times less than at its foot
_MOST_WORK = 2e9  # cells swept, or some seconds. A ladder that has used its share ends soon past the usual prices
_MOST_ERROR = 0.05  # of a rung's optimum. Past it the table is too small for the price, and the ladder ends

_NO_GAIN = 1e-9  # relative to the price plus the average cost: mere rounding
_CLEAR_GAIN = 1e-2  # the same, for a gain that the truncation of a table cannot explain


class UsualPrices(NamedTuple):
    """Roughly the price of the network's bound, in a source's own cost, which is λ/w.

    Equal sources share a ladder, so there is a range from the heaviest of them to the lightest.
    """

    lowest: float
    highest: float


class Rung(NamedTuple):
    price: float
    solved: Priced


class Indices(NamedTuple):
    """Of a batch of one source's states.

    Attributes:
        values: The indices, at the weight 1.
        action: The source's own action, if it is given a channel.
        is_indexable: False if in one of the states silence is optimal at one price, and clearly not at a higher one.
    """

    values: Floats
    action: Actions
    is_indexable: bool


def climb(subproblem: Subproblem, usual: UsualPrices, sources: int) -> list[Rung]:
    """Solves from the price 0 up to well above the usual ones. `sources` is how many need a ladder."""
    ladder = [Rung(0.0, subproblem.solve(0.0))]
    highest_rate = 0.0
    sharing = min(sources, _MOST_SHARING)
    for price in _prices(subproblem, usual, sharing):
        try:
            solved = subproblem.solve(price)
        except TooLargeError:
            if ladder[-1].price <= usual.highest / 2:
                raise
            break
        if solved.error > _MOST_ERROR and len(ladder) > 1:
            break
        ladder.append(Rung(price, solved))
        below, above = ladder[-2:]
        rate = (above.solved.lower - below.solved.lower) / (price - below.price)  # the share of slots in which it sends
        highest_rate = max(highest_rate, rate)
        if price >= _REACH * usual.highest and _FALL_IN_RATE * rate <= highest_rate:
            break
        if price >= 2 * usual.highest and 2 * rate <= highest_rate and _work_of(ladder) > _MOST_WORK / sharing:
            break
    return ladder


def _prices(subproblem: Subproblem, usual: UsualPrices, sharing: int) -> Iterator[float]:
    """Rising without end, and as close together as the time allows."""
    price = _FIRST_PRICE * subproblem.price_scale
    while True:
        yield price
        affordable = max(sharing * (subproblem.cells(price) + _OVERHEAD) / _CELLS_PER_STEP, _FINEST_STEP)
        step = min(affordable, _COARSEST_STEP)
        if _REACH * price < usual.lowest:
            to_the_fine_part = math.log(usual.lowest / (_REACH * price))
            step = max(step, min(_STEPS_SKIPPED * affordable, to_the_fine_part))
        price *= math.exp(step)


def _work_of(ladder: list[Rung]) -> int:
    return sum(rung.solved.work for rung in ladder)


class Reading(NamedTuple):
    """What the rungs say about a batch of states. The last three are (rungs, states)."""

    prices: Floats
    optima: Floats
    gains: Floats
    best_transmissions: Actions
    in_table: Flags


def read(ladder: Iterable[Rung], states: States) -> Reading:
    """Asks one rung after the other, from the foot of the ladder."""
    rows = []
    for price, solved in ladder:
        gains, best_transmissions = gains_of(solved.action_values(states))
        rows.append((price, solved.lower, gains, best_transmissions, is_in_table(solved, states)))
    return Reading(*map(np.array, zip(*rows, strict=True)))


def gains_of(action_values: Floats) -> tuple[Floats, Actions]:
    """From Q as (..., actions), the gain and the best transmission."""
    *transmissions, silence = np.moveaxis(action_values, -1, 0)
    return silence - np.min(transmissions, axis=0), np.argmin(transmissions, axis=0)


def is_in_table(solved: Priced, states: States) -> Flags:
    return (solved.capped(states) == states).all(axis=1)


def indices_of(reading: Reading, usual: UsualPrices) -> Indices:
    """The indices of the states that were read.

    The action is the best at the index, or at the usual price if that is lower. A source that has the channel to itself
    then acts as its own optimum does, and does not spare transmissions that nobody else wants.
    """
    rungs = np.arange(len(reading.prices))[:, None]
    scales = (reading.prices + np.abs(reading.optima))[:, None]

    # The tables of low prices are small, so their word for silence counts only in the states that they hold.
    sends = reading.gains > _NO_GAIN * scales
    past_index = np.logical_or.accumulate(~sends & reading.in_table)
    sends_below_index = sends & ~past_index
    last = (rungs * sends_below_index).max(axis=0)
    index = np.where(sends_below_index.any(axis=0), _root(reading, last), 0.0)

    usual_rung = max(int(np.searchsorted(reading.prices, usual.lowest, side="right")) - 1, 0)
    deciding = np.minimum(last, np.maximum(usual_rung, reading.in_table.argmax(axis=0)))
    action = reading.best_transmissions[deciding, np.arange(len(index))]

    sends_again = past_index & reading.in_table & (reading.gains > _CLEAR_GAIN * scales)
    return Indices(index, action, is_indexable=not sends_again.any())


def _root(reading: Reading, last: Places) -> Floats:
    """The price at which each state's gain falls to 0, given the last rung at which it is above.

    The gain has a kink there, since the policy changes, and it mostly flattens. A line to the next rung would then give
    too high a price. So we also prolong the line from the rung before, and take the lower of the two. That line is
    drawn over √λ, against which the gain is nearly straight.

    Above the ladder, the gain is taken to fall as the optimal cost rises. On a direct link that is right to about 5%.
    """
    prices, optima, gains, _, _ = reading
    roots = np.sqrt(prices)
    top = len(prices) - 1
    states = np.arange(gains.shape[1])
    gain = gains[last, states]

    def zero_of_line(axis: Floats, other_rung: Places, rise: Floats) -> Floats:
        """Of the line on which the gain at another rung is `rise` higher. Infinite if it does not fall."""
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = rise / (axis[other_rung] - axis[last])
            return np.where(slope < 0, axis[last] - gain / slope, np.inf)

    before = np.maximum(last - 1, 0)
    after = np.minimum(last + 1, top)
    rise_before = np.where(last == top, optima[top] - optima[top - 1], gains[before, states] - gain)
    prolonged = zero_of_line(roots, before, rise_before) ** 2
    across = zero_of_line(prices, after, gains[after, states] - gain)
    root = np.minimum(prolonged, across)
    return np.where(np.isfinite(root), root, prices[last] + gain)  # the least: a higher price is paid at least once
