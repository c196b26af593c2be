"""Reads the true moves of any of our environments, under any wrappers, and gives their regrets."""

import warnings
from collections import defaultdict
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from aoi_gym.envs.batch import Batch
from aoi_gym.exact.bounds import Bound, lower_bound
from aoi_gym.model import Actions, Flags, Model, States, as_network
from aoi_gym.sampling.outages import note_on_episodes


class Move(NamedTuple):
    before: States
    actions: Actions
    after: States
    skipped: Flags | None = None


class Group(NamedTuple):
    """The copies that share a system."""

    rows: slice | NDArray[np.intp]
    bound: Bound


class Watcher:
    """`env` is an unwrapped environment of ours, or a library's vector of scalar ones."""

    def __init__(self, env: Any) -> None:
        self._env = env
        self._batch = batch if isinstance(batch := getattr(env, "batch", None), Batch) else None
        self._groups: dict[Model, Group] = {}
        self._grouped: tuple[Model, ...] = ()
        self._checked_episodes = False
        try:
            if not getattr(env, "has_attr", lambda _: True)("system"):  # asking for it would end a worker process
                raise AttributeError("system")
            self.systems()
        except AttributeError:
            raise ValueError(f"expected an environment of aoi-gym, such as AoIRelay-v0, got {env}") from None

    def systems(self) -> tuple[Model, ...]:
        if self._batch:
            return self._batch.systems
        if isinstance(self._env, gym.Env):
            return (self._env.system,)  # type: ignore[attr-defined]
        return tuple(self._env.get_attr("system"))

    def groups(self) -> dict[Model, Group]:
        """The same object until a curriculum changes a system."""
        if (systems := self.systems()) is not self._grouped:
            if systems != self._grouped:
                rows = defaultdict(list)
                for row, system in enumerate(systems):
                    rows[system].append(row)
                known = {system: group.bound for system, group in self._groups.items()}
                self._groups = {
                    system: Group(
                        np.array(own) if len(rows) > 1 else slice(None), known.get(system) or lower_bound(system)
                    )
                    for system, own in rows.items()
                }
            self._grouped = systems
        return self._groups

    def check_episodes(self, slots: int, ended: int) -> None:
        """A chart has no room for a note, and the default episodes are too short for a large network. Warns once."""
        if ended > 0 and not self._checked_episodes:
            self._checked_episodes, network = True, as_network(self.systems()[0])
            if len(network) > 1 and (note := note_on_episodes(network, slots / ended)):
                warnings.warn(f"training/gap_percent: {note}", RuntimeWarning, stacklevel=1)

    def last_move(self, ended_before: Flags | None = None) -> Move:
        """`ended_before` marks the copies whose episode ended in the step before."""
        if self._batch or isinstance(self._env, gym.Env):
            return (self._batch or self._env).last_move  # type: ignore[return-value]
        moves = self._env.get_attr("last_move")
        resets_apart = getattr(self._env, "autoreset_mode", None) is AutoresetMode.NEXT_STEP
        before, actions, after = (np.concatenate([move[field] for move in moves]) for field in range(3))
        return Move(before, actions, after, ended_before if resets_apart else None)


def regrets_of(move: Move, groups: dict[Model, Group]) -> NDArray[np.float64]:
    if len(groups) == 1:
        regrets = next(iter(groups.values())).bound.regret_of(move.before, move.actions)
    else:
        regrets = np.empty(len(move.actions))
        for rows, bound in groups.values():
            regrets[rows] = bound.regret_of(move.before[rows], move.actions[rows])
    if move.skipped is not None:
        regrets[move.skipped] = 0
    return regrets
