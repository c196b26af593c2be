"""What training has really done since the last report, read from the environments beneath all wrappers."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym import Action, ConvergenceError
from aoi_gym.envs import Move, Watcher, regrets_of
from aoi_gym.model import Model, as_network, prices_of, shares_of

EPISODE = 1000
"""The slots that `rollout/ep_rew_mean` is for, as in the registered environments."""
_MOST_NAMED, _MOST_WAITING = 12, 256  # sources with charts of their own; steps not yet summed


class Window:
    def __init__(self, watcher: Watcher) -> None:
        self._watcher, self._systems = watcher, watcher.systems()
        self._network = as_network(self._systems[0])
        self._waiting: list[Move] = []
        self._groups = self._find_groups()
        self._begin()
        self.sources: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None
        """Each one's mean age and share of the channel, in the last window."""

    @property
    def system(self) -> Model | None:
        """None if the environments differ."""
        return self._systems[0] if len(set(self._systems)) == 1 else None

    def watch(self) -> None:
        """Takes in the step just made. Steps are summed many at a time, which is cheaper."""
        if (systems := self._watcher.systems()) is not self._systems and systems != self._systems:
            self._sum_up()
            self._systems, self._network, self._groups = systems, as_network(systems[0]), self._find_groups()
        self._waiting.append(self._watcher.last_move())
        if len(self._waiting) * len(systems) >= _MOST_WAITING or len(self._groups or ()) > 1:
            self._sum_up()

    def report(self) -> dict[str, float]:
        self._sum_up()
        if not (slots := self._actions.sum()):
            return {}
        ages, shares = self._ages / slots, self._actions / slots
        aoi, sending = float(ages @ shares_of(self._network)), shares[:-1].reshape(-1, 2)
        values = {
            "training/average_aoi": aoi,
            "rollout/ep_rew_mean": -EPISODE * (aoi + shares @ prices_of(self._network)),
        }
        kinds = zip(Action, (*sending.sum(axis=0), shares[-1]), strict=True)
        values |= {f"action_share/{action.name}": share for action, share in kinds}
        if self._groups:
            values["training/gap_percent"] = 100 * self._gaps / slots
        if len(ages) > 1:
            self.sources = ages, sending.sum(axis=1)
            for kind, own in zip(("source_aoi", "source_share"), self.sources, strict=True):
                values |= {f"{kind}/{name}": value for name, value in self._by_source(own).items()}
        self._begin()
        return values

    def _by_source(self, values: NDArray[np.float64]) -> dict[str, float]:
        if len(values) > _MOST_NAMED:
            return dict(zip(("lowest", "median", "highest"), np.percentile(values, (0, 50, 100)), strict=True))
        names = [name if name == str(i) else f"{i} {name[:40]}" for i, name in enumerate(self._network.names)]
        return dict(zip(names, values, strict=True))

    def _find_groups(self) -> Any:
        with suppress(ValueError, ConvergenceError):  # without an optimum there is no gap, but the rest is still shown
            return self._watcher.groups()
        return None

    def _begin(self) -> None:
        sources = len(self._network)
        self._ages, self._actions, self._gaps = np.zeros(sources), np.zeros(2 * sources + 1), 0.0

    def _sum_up(self) -> None:
        if not self._waiting:
            return
        before, actions, after = (np.concatenate([move[field] for move in self._waiting]) for field in range(3))
        self._waiting.clear()
        self._ages += after[:, 2::3].sum(axis=0)
        self._actions += np.bincount(actions, minlength=len(self._actions))
        if self._groups:
            regrets = regrets_of(Move(before, actions, after), self._groups)
            self._gaps += sum(regrets[rows].sum() / bound.lower for rows, bound in self._groups.values())
