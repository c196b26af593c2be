"""Many systems or networks stepped at once by a compiled loop: the core of all environments but `AoIRelayEnv`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs import contract, curriculum
from aoi_gym.envs.rendering import Film
from aoi_gym.model import (
    O_N,
    START,
    Ages,
    Model,
    Network,
    advance_packed,
    as_network,
    channel_masks,
    has_arrival,
    parameters_of,
    shares_of,
)
from aoi_gym.sampling.streams import Realisations, draw_realisations, thresholds_of
from aoi_gym.support import checks, compiled, inlined

MAX_ENVS, MAX_SOURCES_IN_ALL = 2**20, 2**24
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Slot(NamedTuple):
    """What one step did in each copy. The arrays are new, so callers may keep them."""

    observations: NDArray[np.float32]
    rewards: Floats
    truncated: Flags
    facts: tuple[NDArray[Any], ...]
    """The values of `contract.INFO_KEYS`."""


class Move(NamedTuple):
    """A step as it really was, whatever wrappers made of it. It is what `RecordGap` and `AoICallback` score."""

    before: Ages
    actions: NDArray[np.int64]
    after: Ages
    skipped: Flags | None = None
    """The copies that were only reset."""


def one_for_each(num_envs: int, given: Any, choose: Callable[[Any], Model]) -> tuple[Model, ...]:
    """A model for each copy, from one for all or a list of them."""
    size = checks.whole("num_envs", num_envs, 1, MAX_ENVS)
    if not isinstance(given, Sequence) or isinstance(given, str):
        return (choose(given),) * size
    if len(given) != size:
        raise ValueError(f"got {len(given)} systems for num_envs={size}; pass one, or one for each")
    return tuple(map(choose, given))


class Batch:
    """The ages and clocks of one copy for each of `systems`."""

    def __init__(
        self, systems: Sequence[Model], max_episode_steps: int | None, cap: int | None, render_mode: str | None
    ) -> None:
        self.size, self.cap = len(systems), contract.check_cap(cap)
        self._adopt(systems)
        unlimited = max_episode_steps in (None, -1)
        self._limit = -1 if unlimited else checks.whole("max_episode_steps", max_episode_steps, 1)
        names = systems[0].names if isinstance(systems[0], Network) else None
        self.film = Film(render_mode, names) if contract.check_render_mode(render_mode) and render_mode else None
        self.ages = contract.start_ages(None, self.size, self.sources)
        self.elapsed = np.zeros(self.size, np.int64)
        self.started = False
        self.last_move: Move | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 0.1 have neither a cap nor what `_adopt` derives."""
        vars(self).update({"cap": None, "last_move": None} | state)
        self._adopt(self.systems)

    def change(self, name: str, values: Iterable[tuple[int, Any]]) -> None:
        """Gives a setting new values, by copy. If any is refused, nothing changes."""
        systems, known = list(self.systems), {}
        for index, value in values:
            if (key := (id(systems[index]), id(value))) not in known:
                known[key] = curriculum.changed(systems[index], name, value), systems[index], value  # keeps the ids
            systems[index] = known[key][0]
        self._adopt(systems)

    def reset(self, ages: Ages | None = None, where: Flags | None = None) -> NDArray[np.float32]:
        """Restarts the copies marked by `where`, or all of them, and returns every observation."""
        if where is not None and not self.started and not where.all():
            raise contract.NotResetError("reset every sub-environment once before a partial reset")
        rows = slice(None) if where is None else where
        self.ages = self.ages.copy()  # the last move keeps its own
        self.ages[rows] = START * self.sources if ages is None else ages[rows]
        self.elapsed[rows] = 0
        self.started = True
        if self.film:
            self.film.record(self.ages, where=where)
        return self._capped(self.ages.astype(np.float32))

    def step(self, actions: Any, rng: np.random.Generator, restart: Flags | None = None) -> Slot:
        """One slot. Copies marked by `restart` go back to the start instead, and draw no random numbers."""
        if not self.started:
            raise contract.NotResetError("call reset() before step()")
        actions, before = contract.check_actions(actions, self.size, self.sources), self.ages
        luck = self._luck(rng, restart)
        self.ages, observations, arrivals, at_r, at_d = _advance(before, actions, luck)
        aoi, whole_aoi, rewards, truncated = _account(
            self.ages, actions, self._shares, self._prices, self.elapsed, self._limit
        )
        facts = (
            (arrivals.reshape(self.size, -1), at_r, at_d, aoi) if self._networks else (arrivals, at_r, at_d, whole_aoi)
        )
        if restart is not None:  # they have stepped like the rest, on blanks, and that is now undone
            self.ages[restart] = observations[restart] = START * self.sources
            for values in (self.elapsed, rewards, truncated, *facts):
                values[restart] = 0
        self.last_move = Move(before, actions, self.ages, restart)
        if self.film:
            self.film.record(self.ages, actions, np.column_stack(facts[:3])[:, -3:], restart=restart)
        return Slot(self._capped(observations), rewards, truncated, facts)

    def action_masks(self) -> Flags:
        if not self.started:
            raise contract.NotResetError("call reset() before action_masks()")
        return channel_masks(self.ages, self._prices)

    def frames(self) -> list[Any]:
        """One picture or text for each copy; none without a render mode."""
        return [self.film.render(index) for index in range(self.size)] if self.film else []

    def close(self) -> None:
        if self.film:
            self.film.close()

    def _adopt(self, systems: Sequence[Model]) -> None:
        """The arrays have a row for each copy, or a single one where all are alike."""
        first = systems[0]
        alike = all(each is first or each == first for each in systems)
        networks = [as_network(each) for each in (systems[:1] if alike else systems)]
        self.systems, self.sources, self.shared = tuple(systems), len(networks[0]), first if alike else None
        self._networks = isinstance(first, Network)
        if any(len(network) != self.sources for network in networks):
            raise ValueError("all sub-environments must have the same number of sources")
        checks.whole("num_envs × sources", self.size * self.sources, 1, MAX_SOURCES_IN_ALL)
        parameters = parameters_of([source for network in networks for source in network.sources])
        self._thresholds, self._shares = thresholds_of(parameters), np.array(list(map(shares_of, networks)))
        self._prices = self._shares * parameters[4].reshape(self._shares.shape)

    def _luck(self, rng: np.random.Generator, restart: Flags | None) -> Realisations:
        if restart is None:
            return draw_realisations(rng, self._thresholds, self.size // len(self._shares))
        luck, moving = np.zeros((self.size, self.sources), np.uint8), ~restart
        by_copy = np.broadcast_to(self._thresholds.reshape(-1, self.sources, 4), (*luck.shape, 4))
        luck[moving] = draw_realisations(rng, by_copy[moving].reshape(-1, 4), 1).reshape(-1, self.sources)
        return luck.ravel()

    def _capped(self, observations: NDArray[np.float32]) -> NDArray[np.float32]:
        return observations if self.cap is None else np.minimum(observations, self.cap, out=observations)


@compiled
def _advance(ages: Ages, actions: NDArray[np.int64], luck: Realisations) -> tuple[Any, ...]:
    """The new ages, also as floats; the arrivals; and whether R and D heard news. Short flat loops vectorise."""
    copies, count, sources = len(actions), len(luck), len(luck) // len(actions)
    own, received = np.full(count + 1, O_N, np.uint8), np.zeros(count + 1, np.uint8)  # silence has the last place
    senders = np.empty(copies, np.uint32)
    if sources == 1:
        for i in range(count):
            own[i] = actions[i]
    else:
        for copy in range(copies):
            source = actions[copy] >> 1
            senders[copy] = copy * sources + source if source < sources else count
            own[senders[copy]] = actions[copy] & 1
    after, observations = np.empty(ages.shape, np.int64), np.empty(ages.shape, np.float32)
    old, new = ages.ravel(), after.ravel()
    for i in range(count):
        s, r, d = old[3 * i], old[3 * i + 1], old[3 * i + 2]
        new[3 * i], new[3 * i + 1], new[3 * i + 2], by_r, by_d = advance_packed(s, r, d, own[i], luck[i])
        received[i] = by_r + 2 * by_d
    _to_floats(new, observations.ravel())
    arrivals, at_r, at_d = np.empty(count, np.bool_), np.empty(copies, np.bool_), np.empty(copies, np.bool_)
    for i in range(count):
        arrivals[i] = has_arrival(luck[i])
    for copy in range(copies if sources > 1 else 0):  # only the sender's count; each moves down to its copy's place
        received[copy] = received[senders[copy]]
    for copy in range(copies):
        at_r[copy], at_d[copy] = received[copy] & 1, received[copy] >> 1
    return after, observations, arrivals, at_r, at_d


@inlined
def _to_floats(ages: Ages, floats: NDArray[Any]) -> None:
    """Most processors convert only 32-bit numbers in bulk."""
    bits = 0
    for i in range(len(ages)):
        floats[i] = np.int32(ages[i])
        bits |= ages[i]
    for i in range(len(ages) if bits >> 31 else 0):
        floats[i] = ages[i]


@compiled
def _account(
    ages: Ages, actions: NDArray[np.int64], shares: Floats, prices: Floats, elapsed: NDArray[np.int64], limit: int
) -> tuple[Floats, Ages, Floats, Flags]:
    """Each copy's weighted age, for one source also as an int; its reward; and whether its episode ends."""
    copies, sources, flat = len(actions), shares.shape[1], ages.ravel()
    aoi, rewards, truncated = np.empty(copies), np.empty(copies), np.empty(copies, np.bool_)
    whole_aoi = np.empty(copies, np.int64)
    for copy in range(copies if sources == 1 else 0):
        whole_aoi[copy] = flat[3 * copy + 2]
    if shares.size == 1:
        _to_floats(whole_aoi, aoi)
        price = prices[0, 0]
        for copy in range(copies):
            rewards[copy] = -aoi[copy] - (price if actions[copy] != O_N else 0.0)
    else:
        for copy in range(copies):
            row, sender, total = np.uint64(copy if len(shares) > 1 else 0), actions[copy] >> 1, 0.0
            for source in range(sources):
                total += shares[row, source] * ages[copy, 3 * source + 2]
            aoi[copy] = total
            rewards[copy] = -total - prices[row, np.uint64(min(sender, sources - 1))] * (sender < sources)
    for copy in range(copies):
        elapsed[copy] += 1
        truncated[copy] = elapsed[copy] == limit
    return aoi, whole_aoi, rewards, truncated
