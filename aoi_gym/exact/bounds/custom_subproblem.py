"""The subproblem of a custom source, on the tables of `exact.tabular`.

A higher price makes the source wait longer, so it needs higher caps. They are found at a few *anchor* prices: 0, and
then each twice the last. Any other price is solved on the table of the next anchor above it. So the answer at a price
does not depend on what was asked before, and most prices need no call of the user's rule.

A table may stop growing before its caps have ceased to matter. Where a lower age never costs more, that only lowers
the optimum, and the bound holds. Any other source is refused then.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, cast
from weakref import WeakValueDictionary

import numpy as np

from aoi_gym.errors import ConvergenceError, NoOptimumError, TooLargeError
from aoi_gym.exact import tabular
from aoi_gym.exact.bounds.custom_chain import CustomChain, CustomChains, clipping_never_costs
from aoi_gym.exact.bounds.subproblem import Optimum, Priced, Subproblem, Values
from aoi_gym.exact.tabular import Explorer, Limits, Table
from aoi_gym.exact.tabular.truncation import Settled, first_table, settle_from
from aoi_gym.model import Actions, CustomSystem, Floats, States

ENOUGH_OUTCOMES = 2_500_000
"""A table with more stops growing. A typical rule has then taken about twenty seconds."""

ENOUGH_AGES = 5000
"""So does one with a higher cap. A thousand sources on one channel have about such ages."""

_TOLERANCE = 2e-5  # the relative effect of each cap, in a small table
_SMALL_TABLE = 200_000  # outcomes, which take a second or two
_LOOSE_TOLERANCE = 1e-3  # in a larger one, where each digit would double the time
_NOTABLE_ERROR = 0.01  # a table with more has been cut short
_LOWER_CAPS = 2 / 3  # of a table's own, to see whether clipping can raise a value
_ITERATION_TOLERANCE = 1e-6  # that of a relay's subproblem

# At some price a source would rather stay at its caps for ever. A search then ends just below that price, where the
# table still looks sound. So a table that is cut short is judged at a price that is so much higher.
_MARGIN = 1.1

_FIRST_ANCHOR = 0.5  # of `price_scale`
_CELLS_PER_STATE = 2  # a sweep takes as long for each state, and for each fourth outcome, as for so many cells
_CELLS_PER_SWEEP = 10_000  # the NumPy calls of one sweep
_CHECK_SWEEPS = 100  # checking the caps takes about as long as so many sweeps


class _SharedExplorer(Explorer):
    """The bound and the Whittle index both need a source's tables, and the rule's calls take most of their time."""

    def __init__(self, source: CustomSystem) -> None:
        super().__init__(source)
        self.lock = threading.RLock()


_explorers: WeakValueDictionary[CustomSystem, _SharedExplorer] = WeakValueDictionary()


class PricedCustom(Priced):
    """A table that is solved at one price."""

    def __init__(self, values: tabular.Values, lower: float, error: float, work: int, explorer: Explorer) -> None:
        self.values = values
        self.lower = lower
        self.error = error
        self.work = work
        self._explorer = explorer  # keeps it in `_explorers`

    def action_values(self, states: States) -> Floats:
        return self.values.action_values(states)

    def capped(self, states: States) -> States:
        """All ages stop at the highest cap. Caps of their own would make a relay with r = d look fresher than D."""
        table = self.values.table
        highest = max(table.caps.values(), default=0)
        return np.where(table.source.layout.is_age, np.minimum(states, highest), states)


class CustomValues(Values):
    """Sources that share a solved table are looked up in one batch."""

    def __init__(self, solved: Sequence[PricedCustom], shares: Floats) -> None:
        self._shares = shares
        self._members: dict[PricedCustom, list[int]] = {}
        self._columns: dict[PricedCustom, list[int]] = {}
        first_column = 0
        for member, priced in enumerate(solved):
            width = len(priced.values.table.source.fields)
            self._members.setdefault(priced, []).append(member)
            self._columns.setdefault(priced, []).extend(range(first_column, first_column + width))
            first_column += width

    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        costs = np.zeros(len(states))
        for priced, members in self._members.items():
            own_states = states[:, self._columns[priced]].reshape(-1, len(priced.values.table.source.fields))
            own_costs = priced.values.shaped_costs(own_states, actions[:, members].ravel())
            costs += own_costs.reshape(len(states), len(members)) @ self._shares[members]
        return costs


class _Anchor(NamedTuple):
    """A price at which the caps were checked.

    Attributes:
        values: The table, solved at that price.
        error: The estimated effect of its caps, relative to the optimum.
        rate: The share of the slots in which the source sends.
        visits: The share of the slots that it spends in each state.
    """

    values: tabular.Values
    error: float
    rate: float
    visits: Floats


class CustomSubproblem(Subproblem):
    """`effort` is the share of `ENOUGH_OUTCOMES` that its tables may take."""

    source: CustomSystem

    def __init__(self, source: CustomSystem, effort: float = 1.0) -> None:
        self.source = source
        self._enough_outcomes = effort * ENOUGH_OUTCOMES
        self._explorer = _explorers.setdefault(source, _SharedExplorer(source))
        self._anchors: list[_Anchor] = []
        self._chains = CustomChains(source)

    @cached_property
    def price_scale(self) -> float:  # type: ignore[override]
        """The lower quartile of what its transmissions gain when they are free."""
        values, _, _, visits = self._anchor_for(0.0)
        gains = values.q[:, -1] - values.q[:, :-1].min(axis=1)
        sends = (gains > _TOLERANCE * abs(values.optimum)) & (visits > 0)
        if not sends.any():
            return abs(values.optimum) or 1.0
        order = np.argsort(gains[sends])
        totals = np.cumsum(visits[sends][order])
        return float(gains[sends][order][np.searchsorted(totals, totals[-1] / 4)])

    def solve(self, price: float) -> PricedCustom:
        anchor = self._anchor_for(price)
        sweeps = 0
        if anchor.error > _NOTABLE_ERROR and _MARGIN * price < anchor.values.price:  # the caps may do for this price
            anchor = self._settle(anchor.values.table, _MARGIN * price, anchor.values)
            sweeps = _CHECK_SWEEPS

        table = anchor.values.table
        with self._limits() as limits:
            values = tabular.iterate(table, price, anchor.values, _ITERATION_TOLERANCE, limits)
            lower = values.lower
            if not clipping_never_costs(values, {field: int(_LOWER_CAPS * cap) for field, cap in table.caps.items()}):
                if anchor.error > _NOTABLE_ERROR:
                    raise limits.refusal("a higher age can cost less, so a smaller table is no bound", table.states)
                lower -= anchor.error * abs(values.optimum)
        work = (sweeps + values.sweeps) * _cells_of(table)
        return PricedCustom(values, lower, anchor.error, work, self._explorer)

    def rough_rate(self, price: float) -> float:
        """Between the anchors on both sides of the price."""
        self._anchor_for(price)
        prices = [anchor.values.price for anchor in self._anchors]
        return float(np.interp(price, prices, [anchor.rate for anchor in self._anchors]))

    def cells(self, price: float) -> float:
        """That of the largest table so far, if the price needs a larger one."""
        if not self._anchors:
            return 0
        large_enough = (anchor for anchor in self._anchors if anchor.values.price >= price)
        return _cells_of(next(large_enough, self._anchors[-1]).values.table)

    def chain(self, solved: Priced, rarity: float) -> CustomChain:
        values = cast(PricedCustom, solved).values
        anchor = self._anchor_for(values.price)
        return self._chains.chain(values, anchor.values.table.states, anchor.visits, rarity)

    def own_optimum(self) -> Optimum:
        return tabular.optimum_of(self.source)

    def check_own_optimum(self) -> None:
        tabular.recall(self.source)

    @staticmethod
    def values(solved: Sequence[Priced], shares: Floats) -> CustomValues:
        return CustomValues(cast(Sequence[PricedCustom], solved), shares)

    def _anchor_for(self, price: float) -> _Anchor:
        """The first one at or above this price."""
        with self._explorer.lock:
            if not self._anchors:
                self.source.check_unchanged()
                with self._limits() as limits:
                    table = first_table(self._explorer, limits)
                self._anchors.append(self._settle(table, 0.0, None))
            while (last := self._anchors[-1].values).price < price:
                higher = 2 * last.price if last.price else _FIRST_ANCHOR * self.price_scale
                self._anchors.append(self._settle(last.table, higher, last))
        return next(anchor for anchor in self._anchors if anchor.values.price >= price)

    def _settle(self, table: Table, price: float, start: tabular.Values | None) -> _Anchor:
        """Raises the caps: to a tight tolerance while the table is small, and then to a loose one."""
        explorer = self._explorer
        with explorer.lock, self._limits() as limits:
            if not self._is_large(table):
                settled = settle_from(explorer, table, price, start, _TOLERANCE, limits, is_enough=self._is_large)
                start = settled.values
                table = start.table
            if self._is_large(table):
                settled = settle_from(explorer, table, price, start, _LOOSE_TOLERANCE, limits, is_enough=self._is_full)
        return _anchor_of(settled)

    @contextmanager
    def _limits(self) -> Iterator[Limits]:
        """Those of one task. A refusal within it says which of a network's sources it is about."""
        limits = Limits(self.source)
        limits.advice = "Use aoi_gym.simulate, or make the state smaller"
        try:
            yield limits
        except NoOptimumError as error:
            raise NoOptimumError(f"for the source {self.source}, {error}") from None
        except (TooLargeError, ConvergenceError) as error:
            raise TooLargeError(f"for the source {self.source}, {error}") from None

    def _is_large(self, table: Table) -> bool:
        return table.transitions.nnz > _SMALL_TABLE or self._is_full(table)

    def _is_full(self, table: Table) -> bool:
        return table.transitions.nnz > self._enough_outcomes or max(table.caps.values(), default=0) > ENOUGH_AGES


def _anchor_of(settled: Settled) -> _Anchor:
    values = settled.values
    *transmissions, silence = values.q.T
    sends = values.actions < len(transmissions)
    if values.price == 0:  # a useless transmission then ties with silence
        sends &= np.min(transmissions, axis=0) < silence
    rate = float(settled.shares @ sends)
    error = settled.error / settled.scale if settled.error else 0.0
    if rate == 0 and error > _NOTABLE_ERROR:  # it stays at its caps for ever, which hides all that a higher price adds
        error = math.inf
    return _Anchor(values, error, rate, settled.shares)


def _cells_of(table: Table) -> int:
    return _CELLS_PER_STATE * (len(table) + table.transitions.nnz // 4) + _CELLS_PER_SWEEP
