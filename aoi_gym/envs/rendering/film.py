"""Remembers the last slots and shows them as text, as a picture or in a window. It never touches the dynamics."""

from collections import deque
from typing import Any

import numpy as np
from gymnasium.error import DependencyNotInstalled
from numpy.typing import ArrayLike, NDArray

from aoi_gym.envs import contract
from aoi_gym.envs.rendering.moment import RESET, Moment

SLOTS_SHOWN = 40
_UNTOUCHED = -2  # in place of an action


class Film:
    """The recent history of one or more systems, or of networks whose sources have these `names`."""

    _names: tuple[str, ...] | None = None  # on the class, where pickles of version 0.1 find it too

    def __init__(self, mode: str, names: tuple[str, ...] | None = None) -> None:
        self._mode, self._names = mode, names
        self._rows: deque[NDArray[np.int64]] = deque(maxlen=SLOTS_SHOWN)
        self._window_open = False

    def record(
        self,
        ages: ArrayLike,
        actions: ArrayLike = RESET,
        events: ArrayLike = 0,
        *,
        restart: NDArray[np.bool_] | None = None,
        where: NDArray[np.bool_] | None = None,
    ) -> None:
        """Adds a slot, or without `actions` a reset. `restart` marks resets within a slot, `where` a partial reset."""
        copies, width = np.shape(ages)
        row = np.empty((copies, width + 4), np.int64)
        row[:, :-4], row[:, -4], row[:, -3:] = ages, actions, events
        if restart is not None:
            row[restart, -4] = RESET
        if where is not None:
            row[~where, -4] = _UNTOUCHED
        self._rows.append(row)
        if self._mode == "human":
            self._show()

    def render(self, index: int) -> str | NDArray[np.uint8] | None:
        if not self._rows:
            raise contract.NotResetError("call reset() before render()")
        if self._mode == "human":  # the window already follows every slot
            return None
        if self._mode == "rgb_array":
            return self._picture(index)
        history = self._history(index)
        return _network_as_text(history[-1], self._names) if self._names else _as_text(history)

    def close(self) -> None:
        if self._window_open:
            _pygame().display.quit()
            self._window_open = False

    def _history(self, index: int) -> list[Moment]:
        history: list[Moment] = []
        for row in self._rows:
            values = row[index].tolist()
            moment = Moment(values[:-4], *values[-4:])
            if moment.action == RESET:
                history.clear()
            if moment.action != _UNTOUCHED:
                history.append(moment)
        return history or [moment._replace(action=RESET)]

    def _picture(self, index: int) -> NDArray[np.uint8]:
        from aoi_gym.envs.rendering.picture import draw, draw_network

        history = self._history(index)
        return draw_network(history[-1], self._names) if self._names else draw(history, SLOTS_SHOWN)

    def _show(self) -> None:
        pygame = _pygame()
        surface = pygame.surfarray.make_surface(self._picture(0).swapaxes(0, 1))
        if not self._window_open or pygame.display.get_surface() is None:
            pygame.display.init()
            pygame.display.set_caption("AoINetwork" if self._names else "AoIRelay")
            pygame.display.set_mode(surface.get_size())
            self._window_open = True
        pygame.event.pump()
        pygame.display.get_surface().blit(surface, (0, 0))
        pygame.display.flip()
        pygame.time.wait(1000 // contract.RENDER_FPS)


def _as_text(history: list[Moment]) -> str:
    (s, r, d), top = history[-1].ages, max(moment.ages[2] for moment in history)
    staircase = "".join("▁▂▃▄▅▆▇█"[(moment.ages[2] - 1) * 8 // max(top, 8)] for moment in history)
    return f"S={s} R={r} D={d}  {history[-1].caption()}\nage at D {staircase}\n"


def _network_as_text(now: Moment, names: tuple[str, ...]) -> str:
    width = max(map(len, names))
    rows = ("{:{}}  S={} R={} D={}".format(name, width, *now.ages[3 * i : 3 * i + 3]) for i, name in enumerate(names))
    return "\n".join([now.network_caption(names), *rows, ""])


def _pygame() -> Any:
    try:
        import pygame
    except ImportError as error:
        raise DependencyNotInstalled('render_mode="human" needs pygame: pip install pygame-ce') from error
    return pygame
