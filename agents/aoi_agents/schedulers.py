"""Who sends, on a network. Each scheduler scores the sources, and the first with the highest score has the channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_gym import Network, lower_bound
from aoi_gym.exact.bounds import Worth, relaying_helps, source_values, worth_of, yield_of
from aoi_gym.model import O_R, O_S, Ages, check_network, require_route, shares_of
from aoi_gym.sampling import advance_all
from aoi_gym.support import compiled, inlined

Actions = NDArray[np.int64]
Floats = NDArray[np.float64]
Realisations = NDArray[np.uint8]

_OLDEST, _BY_COIN, _MAX_WEIGHT = range(3)
_SOURCE = np.dtype([(name, np.float64) for name in ("weight", "p_sd", "p_rd", "q")])
_TIE = 1 + 1e-13  # between sources, a tie stays one in floating point
_LEAST_DROP = 0.1
_NO_LUCK = np.zeros((0, 0), np.uint8)


class Scheduler(Agent):
    memoryless = True

    def __init__(self, network: Network) -> None:
        require_route(check_network(network), "there is nothing to schedule")
        self.system, self.sources = network, len(network)

    def act(self, ages: Ages) -> NDArray[Any]:
        actions = np.empty(len(ages), np.int64)
        self.play(np.array(ages, order="C"), _NO_LUCK, np.zeros(len(ages)), actions)
        return actions

    def play(self, ages: Ages, luck: Realisations, coins: Floats, actions: Actions) -> None:
        """Fills `actions`. Given the slots' `luck`, it also writes each row of `ages` from the one before."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.system})"


class _ByRule(Scheduler):
    """The chosen source forwards if its relay helps, has news, and promises at least the drop of a broadcast."""

    _rule: int

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._table = table = np.zeros(len(network), _SOURCE)
        for name, read in {
            "p_sd": lambda s: s.p_sd,
            "p_rd": lambda s: s.p_rd * relaying_helps(s),
            "q": yield_of,
        }.items():
            table[name] = list(map(read, network.sources))
        roots = np.sqrt(shares_of(network) / table["q"])
        table["weight"] = network.weights if self._rule == _OLDEST else roots / roots.sum()

    def play(self, ages: Ages, luck: Realisations, coins: Floats, actions: Actions) -> None:
        _play_by_rule(self._rule, self._table, ages, luck, coins, actions)


class OldestFirst(_ByRule):
    """The largest w·d, among the sources that have news."""

    _rule = _OLDEST


class Randomized(_ByRule):
    """A source at random, with chances in proportion to √(w/q), whatever the ages. `seed` is for `predict`."""

    _rule, memoryless = _BY_COIN, True

    def __init__(self, network: Network, seed: int | None = None) -> None:
        super().__init__(network)
        self.rng = np.random.default_rng(seed)

    def act(self, ages: Ages) -> Floats:
        s, r, d = (ages[:, node::3] for node in range(3))
        forwards, chances = _would_forward(self._table, s, r, d), np.zeros((len(ages), 2 * self.sources + 1))
        chances[:, O_S:-1:2], chances[:, O_R::2] = self._table["weight"] * ~forwards, self._table["weight"] * forwards
        return chances


class MaxWeight(_ByRule):
    """The largest √(w/q) times the expected drop in age.

    An update that waits at R keeps the drop that it had, so a source with no direct link could wait for ever.
    The drop therefore counts as at least a tenth of a broadcast's.
    """

    _rule = _MAX_WEIGHT


class PriceIndex(Scheduler):
    """The source that gains most by sending, each judged alone at the price of the lower bound."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        bound = lower_bound(network)
        self.price, self._worth = bound.price, worth_of(bound)

    def play(self, ages: Ages, luck: Realisations, coins: Floats, actions: Actions) -> None:
        _play_by_index(self._worth, self.price / sum(self.system.weights), ages, luck, actions)


def _would_forward(source: Any, s: Any, r: Any, d: Any) -> Any:
    return (source["p_rd"] > 0) & (r < d) & (source["p_sd"] * (d - s) <= source["p_rd"] * (d - r))


_forwards = inlined(_would_forward)


@compiled
def _play_by_rule(
    rule: int, table: NDArray[np.void], ages: Ages, luck: Realisations, coins: Floats, actions: Actions
) -> None:
    thresholds = np.cumsum(table["weight"])[:-1]
    for slot in range(len(actions)):
        row = ages[slot]
        i = np.searchsorted(thresholds, coins[slot], side="right") if rule == _BY_COIN else _highest(rule, table, row)
        actions[slot] = 2 * i + (i < len(table) and _forwards(table[i], row[3 * i], row[3 * i + 1], row[3 * i + 2]))
        if len(luck):
            advance_all(row, actions[slot], luck[slot], ages[slot + 1])


@inlined
def _highest(rule: int, table: NDArray[np.void], row: Ages) -> int:
    """The source with the highest score, or N if none has news."""
    chosen, best = len(table), 0.0
    for i in range(len(table)):
        source, s, r, d = table[i], row[3 * i], row[3 * i + 1], row[3 * i + 2]
        drop = source["q"] * (d - s)
        if rule == _OLDEST:
            drop = d * (s < d)
        elif _forwards(source, s, r, d):
            drop = max(source["p_rd"] * (d - r), _LEAST_DROP * drop)
        if source["weight"] * drop > best * _TIE:
            chosen, best = i, source["weight"] * drop
    return chosen


@compiled
def _play_by_index(worth: Worth, price: float, ages: Ages, luck: Realisations, actions: Actions) -> None:
    """Most sources are far too fresh to send. They are looked at only if no other beats the best that they could do."""
    sources, lines, cells = worth
    fresh_at_best = -np.inf
    for source in sources:
        if source["first"] > 1:
            fresh_at_best = max(fresh_at_best, _index(source, lines, cells, 0, source["first"], source["first"] - 1)[0])
    for slot in range(len(actions)):
        row, best, action = ages[slot], -price, 2 * len(sources)  # below that, sending loses even if it is free
        for fresh_ones in (False, True):
            for i in range(0 if fresh_ones and best > fresh_at_best else len(sources)):
                s, r, d = row[3 * i], row[3 * i + 1], row[3 * i + 2]
                if (s < d) & (((d < sources[i]["first"]) & (r >= d)) == fresh_ones):
                    index, forwards = _index(sources[i], lines, cells, s, r, d)
                    if index > best:
                        best, action = index, 2 * i + forwards
        actions[slot] = action
        if len(luck):
            advance_all(row, action, luck[slot], ages[slot + 1])


@inlined
def _index(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> tuple[float, bool]:
    """What the source gains by sending at the price, and whether its relay should."""
    broadcast, forward, idle = source_values(source, lines, cells, s, r, d)
    return source["share"] * (idle - min(broadcast, forward)), r < d and forward < broadcast
