"""Relative value iteration on a table, with a price for each transmission.

For any values h, call the least (cost + price + E[h(x′)]) − h(x) the *residual* of the state x. The optimal
average cost lies between the least and the greatest residual (Puterman, "Markov Decision Processes", section 8.5). Each
sweep adds the damped residuals to h, until they all agree. Where sweeps are slow, as on a long cycle, a step of policy
iteration comes between them. The bounds hold however h was found.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aoi_gym.errors import ConvergenceError, NoOptimumError
from aoi_gym.exact.tabular.cycles import relative_values
from aoi_gym.exact.tabular.limits import Limits, shown
from aoi_gym.exact.tabular.markov import DAMPING, MAX_SOLVED, TOO_RARE, closed_classes, solved, sweeps_before_solving
from aoi_gym.exact.tabular.moves import all_moves_of, moves_of
from aoi_gym.exact.tabular.table import Table
from aoi_gym.model import Actions, Floats, States
from aoi_gym.model.custom import ABSENT, StateIndex

TOLERANCE = 1e-7
"""The relative width of the bounds on a table's optimum. It is far below the effect that the caps may have."""

_SMALLEST_SCALE = 1e-6  # an optimum below this share of the smallest cost is found to an absolute accuracy instead
_ROUNDING = 16 * np.finfo(float).eps  # of a residual, relative to the values that it is the difference of
_MOST_ROUNDS = 300  # of sweeps and a step of policy iteration; ten are many
_SWEEPS_BETWEEN_STEPS = 40  # a rough step of policy iteration takes about as long as so many
_DISCOUNT = 1 - 1e-10  # keeps a policy's equations solvable where it has several closed classes


@dataclass(frozen=True, eq=False)
class Values:
    """A table, solved at one price. `lower` ≤ its optimal average cost, with the price, ≤ `upper`.

    Attributes:
        price: What each action but the last costs on top.
        h: The relative value of each row.
        sweeps: How many it took.
    """

    table: Table = field(repr=False)
    price: float
    lower: float
    upper: float
    h: Floats = field(repr=False)
    sweeps: int

    @property
    def optimum(self) -> float:
        return 0.0 if self.lower <= 0 <= self.upper else (self.lower + self.upper) / 2

    @cached_property
    def q(self) -> Floats:
        """(rows, actions): cost + price + E[h(x′)]."""
        return _action_values(self.table, self.table.costs + _prices(self.table, self.price), self.h)

    @cached_property
    def actions(self) -> Actions:
        """The best action of each row."""
        return self.q.argmin(axis=1)

    def at(self, states: States) -> Floats:
        """h at any states. It is bounded, being read at the clipped state."""
        return self.h[self.table.rows_of(states)]

    def action_values(self, states: States) -> Floats:
        """(n, actions): cost + price + E[h(x′)] at any states, by the uncapped rule."""
        rows = self.table.find(states)
        q = self.q[rows]
        outside = rows == ABSENT
        if outside.any():
            costs, futures = self._look_ahead(states[outside])
            q[outside] = costs + futures
        return q

    def best_actions(self, states: States) -> Actions:
        """The action with the least value, at any states."""
        rows = self.table.find(states)
        actions = self.actions[rows]
        outside = rows == ABSENT
        if outside.any():
            costs, futures = self._look_ahead(states[outside])
            extra_costs = costs - costs.min(axis=1, keepdims=True)  # a huge cost would round the futures away
            actions[outside] = (extra_costs + futures).argmin(axis=1)
        return actions

    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        """cost + price + E[h(x′)] − h(x) of one action in each state, by the uncapped rule.

        The terms in h cancel from slot to slot, so the long-run mean is the average cost of any agent at all.
        """
        rows = self.table.find(states)
        shaped = self.q[rows, actions] - self.h[rows]
        outside = rows == ABSENT
        if outside.any():
            distinct, which = _distinct(np.column_stack([states[outside], actions[outside]]))
            own_states = distinct[:, :-1]
            own_actions = distinct[:, -1]
            moves = moves_of(self.table.source, own_states, own_actions)
            change = moves.expected(self.at(moves.successors)) - self.at(own_states)
            shaped[outside] = (moves.costs + _prices(self.table, self.price)[own_actions] + change)[which]
        return shaped

    def _look_ahead(self, states: States) -> tuple[Floats, Floats]:
        """For each state and action, the expected cost, and the price plus E[h(x′)]."""
        distinct, which = _distinct(states)
        moves = all_moves_of(self.table.source, distinct)
        futures = moves.expected(self.at(moves.successors)).reshape(len(distinct), -1)
        return moves.costs.reshape(futures.shape)[which], futures[which] + _prices(self.table, self.price)


def iterate(
    table: Table,
    price: float = 0.0,
    start: Values | None = None,
    tolerance: float = TOLERANCE,
    limits: Limits | None = None,
    scale: float = 0.0,
) -> Values:
    """Solves a table, beginning with the values of `start`, which may be those of another price or table.

    The tolerance is relative to the optimum, or to `scale` if that is larger.

    Raises:
        NoOptimumError: The table's optimum depends on the start.
        TooLargeError: It takes too long.
        ConvergenceError: The residuals never agree.
    """
    limits = limits or Limits(table.source)
    costs = table.costs + _prices(table, price)
    floor = max(scale, smallest_scale(table.costs))
    h = np.zeros(len(table)) if start is None else start.at(table.states)
    sweeps = 0
    next_step = _SWEEPS_BETWEEN_STEPS
    for _ in range(_MOST_ROUNDS):
        for _ in range(sweeps_before_solving(len(table))):
            sweeps += 1
            q = _action_values(table, costs, h)
            best = _row_minima(q)
            residuals = best - h
            rounding = _ROUNDING * (np.abs(best) + np.abs(h))
            least = float((residuals + rounding).min())
            greatest = float((residuals - rounding).max())
            width = tolerance * max(abs(least), floor)
            if greatest - least <= width:
                lower, upper = sorted((least, greatest))
                if abs(lower) <= width:  # else rounding could make an optimum of 0 the base of a percentage
                    lower = min(lower, 0.0)
                return Values(table, price, lower, max(lower, upper), h, sweeps)
            h = h + DAMPING * (residuals - residuals[0])
            limits.check_time(table.states)
            if sweeps == next_step:
                stepped = _rough_policy_values(table, costs, q.argmin(axis=1), h)
                h = h if stepped is None else stepped
                next_step += 3 * sweeps if stepped is None else _SWEEPS_BETWEEN_STEPS
        actions = q.argmin(axis=1)
        _check_one_optimum(table, actions, residuals - rounding, residuals + rounding, width)
        if len(table) <= MAX_SOLVED:
            h = _policy_values(table, costs, actions, h)
    raise ConvergenceError(TOO_RARE)


def smallest_scale(costs: Floats) -> float:
    """The least that an accuracy is taken relative to, as the optimum itself may be 0."""
    sizes = np.abs(costs[costs != 0])
    return _SMALLEST_SCALE * float(sizes.min()) if len(sizes) else 0.0


def _prices(table: Table, price: float) -> Floats:
    prices = np.full(table.costs.shape[1], float(price))
    prices[-1] = 0.0
    return prices


def _action_values(table: Table, costs: Floats, h: Floats) -> Floats:
    return costs + (table.transitions @ h).reshape(costs.shape)


def _row_minima(q: Floats) -> Floats:
    """`q.min(axis=1)`, which NumPy takes ten times as long over."""
    least = q[:, 0].copy()
    for column in q.T[1:]:
        np.minimum(least, column, out=least)
    return least


def _policy_values(table: Table, costs: Floats, actions: Actions, h: Floats) -> Floats:
    """The relative values of a policy, found as a correction to `h` so that rounding errors do not add up."""
    chain = table.chain(actions)
    residuals = costs[np.arange(len(h)), actions] + chain @ h - h
    both = solved(_DISCOUNT * chain, np.column_stack([residuals - residuals[0], np.ones(len(h))]))
    # Taking the policy's average off the residuals leaves the start's value as it is.
    return h + both[:, 0] - both[0, 0] / both[0, 1] * both[:, 1]


def _rough_policy_values(table: Table, costs: Floats, actions: Actions, h: Floats) -> Floats | None:
    """The same by Gauss-Seidel sweeps, which take linear time. None where they fail."""
    chain = table.chain(actions)
    residuals = costs[np.arange(len(h)), actions] + chain @ h - h
    correction = relative_values(chain, residuals - residuals[0])
    return None if correction is None else h + correction


def _check_one_optimum(table: Table, actions: Actions, lows: Floats, highs: Floats, width: float) -> None:
    """Raises if the residuals, which lie between `lows` and `highs`, prove that two states differ in their optima.

    In a set that no action can leave, the optimum is at least the least residual. In one that the best actions do not
    leave, it is at most the greatest.
    """
    kept = closed_classes(table.chain(actions))
    if kept.max() == 0:
        return
    at_least, bad_row = _best_class(closed_classes(table.graph()), lows)
    minus_at_most, good_row = _best_class(kept, -highs)
    if at_least + minus_at_most > width:
        good = shown(table.source, table.states[good_row])
        bad = shown(table.source, table.states[bad_row])
        raise NoOptimumError(
            f"the optimum depends on the start: it is at most {-minus_at_most:.6g} from the state {good}, but at least "
            f"{at_least:.6g} from {bad}, and no action leads back from there; give such states a way back"
        )


def _best_class(classes: np.ndarray, values: Floats) -> tuple[float, int]:
    """The greatest of the classes' least values, and the first row of that class."""
    least = np.full(classes.max() + 1, np.inf)
    np.minimum.at(least, classes[classes >= 0], values[classes >= 0])
    return float(least.max()), int(np.argmax(classes == least.argmax()))


def _distinct(rows: States) -> tuple[States, np.ndarray]:
    """The different rows, and which of them each row is."""
    index = StateIndex(rows.shape[1])
    which = index.add(rows)
    return index.states, which
