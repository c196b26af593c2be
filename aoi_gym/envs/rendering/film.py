"""Remembers the last slots and shows them as text, as a picture or in a window. It never touches the dynamics."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import DependencyNotInstalled
from numpy.typing import ArrayLike, NDArray

from aoi_gym.dynamics import Action
from aoi_gym.envs import contract

SLOTS_SHOWN = 40
_RESET, _UNTOUCHED = -1, -2  # in place of an action


class Moment(NamedTuple):
    """The ages after a slot, and what happened in it."""

    s: int
    r: int
    d: int
    action: int
    arrival: int
    relay_received: int
    destination_received: int

    def links(self) -> dict[tuple[str, str], bool]:
        """The links in use, and whether each brought its receiver something fresher."""
        if self.action == Action.O_S:
            return {("S", "D"): bool(self.destination_received), ("S", "R"): bool(self.relay_received)}
        return {("R", "D"): bool(self.destination_received)} if self.action == Action.O_R else {}

    def caption(self) -> str:
        if self.action == _RESET:
            return "start"
        links = [f"{a}->{b} {'delivered' if ok else 'nothing new'}" for (a, b), ok in self.links().items()]
        arrival = "; new update at S" if self.arrival else ""
        return f"{Action(self.action).name}: {', '.join(links) or 'idle'}{arrival}"


class Film:
    """The recent history of one or more systems."""

    def __init__(self, mode: str) -> None:
        self._mode = mode
        self._rows: deque[NDArray[np.int64]] = deque(maxlen=SLOTS_SHOWN)
        self._window_open = False

    def record(
        self,
        ages: ArrayLike,
        actions: ArrayLike = _RESET,
        events: ArrayLike = 0,
        *,
        restart: NDArray[np.bool_] | None = None,
        where: NDArray[np.bool_] | None = None,
    ) -> None:
        """Adds a slot, or without `actions` a reset. `restart` marks resets within a slot, `where` a partial reset."""
        row = np.empty((len(ages := np.asarray(ages)), 7), np.int64)
        row[:, :3], row[:, 3], row[:, 4:] = ages, actions, events
        if restart is not None:
            row[restart, 3] = _RESET
        if where is not None:
            row[~where, 3] = _UNTOUCHED
        self._rows.append(row)
        if self._mode == "human":
            self._show()

    def render(self, index: int) -> str | NDArray[np.uint8] | None:
        if not self._rows:
            raise contract.NotResetError("call reset() before render()")
        if self._mode == "human":  # the window already follows every slot
            return None
        return _as_text(self._history(index)) if self._mode == "ansi" else self._picture(index)

    def close(self) -> None:
        if self._window_open:
            _pygame().display.quit()
            self._window_open = False

    def _history(self, index: int) -> list[Moment]:
        history: list[Moment] = []
        for row in self._rows:
            moment = Moment(*row[index].tolist())
            if moment.action == _RESET:
                history.clear()
            if moment.action != _UNTOUCHED:
                history.append(moment)
        return history or [moment._replace(action=_RESET)]

    def _picture(self, index: int) -> NDArray[np.uint8]:
        from aoi_gym.envs.rendering.picture import draw

        return draw(self._history(index), SLOTS_SHOWN)

    def _show(self) -> None:
        pygame = _pygame()
        surface = pygame.surfarray.make_surface(self._picture(0).swapaxes(0, 1))
        if not self._window_open or pygame.display.get_surface() is None:
            pygame.display.init()
            pygame.display.set_caption("AoIRelay")
            pygame.display.set_mode(surface.get_size())
            self._window_open = True
        pygame.event.pump()
        pygame.display.get_surface().blit(surface, (0, 0))
        pygame.display.flip()
        pygame.time.wait(1000 // contract.RENDER_FPS)


def _as_text(history: list[Moment]) -> str:
    now, top = history[-1], max(moment.d for moment in history)
    staircase = "".join("▁▂▃▄▅▆▇█"[(moment.d - 1) * 8 // max(top, 8)] for moment in history)
    return f"S={now.s} R={now.r} D={now.d}  {now.caption()}\nage at D {staircase}\n"


def _pygame() -> Any:
    try:
        import pygame
    except ImportError as error:
        raise DependencyNotInstalled('render_mode="human" needs pygame: pip install pygame-ce') from error
    return pygame
