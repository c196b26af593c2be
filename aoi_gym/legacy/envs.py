"""The environments and `RecordGap` as earlier releases pickled them.

An environment's class is still there, so it is given a `__setstate__` that recognises an old state and rebuilds today's
from it. Its old parts, whose classes are gone, load as plain `Parts` and are read once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_gym.envs import batch, rendering
from aoi_gym.envs.batch import Batch
from aoi_gym.envs.rendering import Renderer
from aoi_gym.envs.scalar import AoINetworkEnv, AoIRelayEnv
from aoi_gym.gap import Gap, GapRecord, Tally
from aoi_gym.gap.estimate import Sum
from aoi_gym.gap.tally import SETTLED
from aoi_gym.legacy.sampling import todays_outages
from aoi_gym.model import System
from aoi_gym.wrappers import VectorRecordGap

__all__ = ["AoINetworkEnv", "Film", "Gap", "Group", "Ledger", "Move", "Recorder", "VectorRecordGap", "Watcher"]

State = dict[str, Any]

_RESET = -1  # in place of an action, in a film
_UNTOUCHED = -2  # the same, for a copy that a partial reset left alone


class Parts:
    """An object of a class that is gone, with its attributes."""

    def __new__(cls, *fields: object) -> "Parts":
        """Named tuples pass their fields here. None of them is needed."""
        return super().__new__(cls)

    def __getattr__(self, name: str) -> Any:
        """Tells mypy that it may have any."""
        raise AttributeError(name)


Film = Group = Ledger = Move = Watcher = Parts


class Recorder:
    """Becomes a `GapRecord` that has counted the same slots."""

    def __setstate__(self, state: State) -> None:
        self.__class__ = GapRecord  # type: ignore[assignment]
        record: Any = self
        log = state["_log"]
        GapRecord.__init__(record, state["_watcher"]._env, log.folder if log else None)
        if log:
            record._chart.slots = record._chart._slots_at_last_point = state["_steps"]
        if tuple(state["_groups"]) != tuple(group.tally.system for group in record._groups):
            return  # the system had just been changed, which starts the gap anew
        for group, ledger in zip(record._groups, state["_ledgers"], strict=True):
            _fill(group.tally, ledger, round(state["_starts"] / len(record._groups)))
            record._slots += group.tally.gap().slots


def _fill(tally: Tally, ledger: Parts, starts: int) -> None:
    """A ledger knew neither the warm-ups nor the plain cost, so its slots count as settled, and as agreeing."""
    assert tally.reference is not None
    regrets = vars(ledger._regrets)
    block_length = regrets["_block_length"]
    blocks, copies = regrets["_sums"].shape
    lengths = np.clip(regrets["_length"] - block_length * np.arange(blocks), 0, block_length)
    slots = lengths[:, None] - regrets["_skipped"]
    columns = {
        Sum.SLOTS: slots,
        Sum.REGRET: regrets["_sums"],
        Sum.COST: regrets["_sums"] + tally.reference.value * slots,
        Sum.PAID: ledger._paid * slots / max(slots.sum(), 1),
    }
    lanes = np.arange(copies) % tally._sums.shape[1]
    for column, values in columns.items():
        np.add.at(tally._sums[:blocks, :, SETTLED, column].T, lanes, values.T)
    tally._block_length = block_length
    tally._steps = regrets["_length"]
    tally.starts = tally.starts._replace(episodes=starts)
    tally._outages = todays_outages(ledger._outages, tally.system)


def _upgrade_batch(batch: Batch, state: State) -> None:
    film = state["film"]
    Batch.__init__(batch, state["systems"], state["_limit"], state.get("cap"), film._mode if film else None)
    batch.states = state["ages"]
    batch.elapsed = state["elapsed"]
    batch.started = state["started"]
    _replay(film, batch.renderer)


def _upgrade_relay_env(env: AoIRelayEnv, state: State) -> None:
    _rebuild(env, AoIRelayEnv, state, state["_system"], state.get("_cap"))
    env._state = state["_ages"]
    env._elapsed = 1  # it had no clock; its next slot is taken not to be a start
    env._uniforms = state.get("_uniforms", np.empty((0, 3)))  # version 0.1 kept only what they decided
    env._coming_slots = state["_coming_slots"]
    _replay(state["_film"], env._renderer)


def _upgrade_network_env(env: AoINetworkEnv, state: State) -> None:
    batch = state["_batch"]
    _rebuild(env, AoINetworkEnv, state, batch.systems[0], batch.cap)
    env._state = batch.states[0] if batch.started else None
    env._elapsed = int(batch.elapsed[0])
    env._renderer = batch.renderer


def _rebuild(env: Any, kind: type, state: State, system: System, cap: int | None) -> None:
    """Makes the environment anew, and then restores all that Gymnasium or a subclass had stored on it."""
    argument = "network" if kind is AoINetworkEnv else "system"
    kind.__init__(env, **{argument: system}, observation_cap=cap, render_mode=state["render_mode"])  # type: ignore[misc]
    gone = ("_ages", "_batch", "_film", "_last")
    vars(env).update({name: value for name, value in state.items() if name not in gone})


def _replay(film: Parts | None, renderer: Renderer | None) -> None:
    """A film's row held, for each copy, its ages, its action and three events."""
    if film is None or renderer is None:
        return
    for row in film._rows:
        ages = row[:, :-4]
        actions, arrival, at_r, at_d = row[:, -4:].T
        if (actions < 0).all():
            shown = rendering.renderer.Shown(ages, actions != _UNTOUCHED, None, {})
        else:
            info = {"arrival": arrival, "relay_received": at_r, "destination_received": at_d}
            shown = rendering.renderer.Shown(ages, actions == _RESET, actions, info)
        renderer._recent.append(shown)


def _upgrading(upgrade: Callable[[Any, State], None]) -> Callable[[Any, State], None]:
    def set_state(instance: Any, state: State) -> None:
        if "slot_log" in state:
            vars(instance).update(state)
        else:
            upgrade(instance, state)

    return set_state


def install() -> None:
    """Also puts the names that are gone back into the modules that are still there."""
    upgrades: dict[Any, Callable[[Any, State], None]] = {
        Batch: _upgrade_batch,
        AoIRelayEnv: _upgrade_relay_env,
        AoINetworkEnv: _upgrade_network_env,
    }
    for kind, upgrade in upgrades.items():
        kind.__setstate__ = _upgrading(upgrade)
    vars(batch)["Move"] = Move
    vars(rendering)["Film"] = Film
