"""Remembers each copy's last slots, and shows them in the chosen mode."""

from collections import deque
from collections.abc import Mapping
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import DependencyNotInstalled
from numpy.typing import ArrayLike, NDArray

from aoi_gym.envs.arguments import NotResetError
from aoi_gym.envs.rendering.views import SLOTS_SHOWN, Moment, Pixels, view_of
from aoi_gym.model import Actions, Flags, States, System
from aoi_gym.support import checks

_MODES = ("ansi", "rgb_array", "human")
_FRAMES_PER_SECOND = 4

Frame = str | Pixels | None


def metadata() -> dict[str, Any]:
    """Gymnasium's checker tries every mode that is listed, so the window is listed only where it can open."""
    modes = [mode for mode in _MODES if mode != "human" or find_spec("pygame")]
    return {"render_modes": modes, "render_fps": _FRAMES_PER_SECOND}


def renderer_for(mode: str | None, system: System) -> "Renderer | None":
    return None if mode is None else Renderer(checks.one_of("render_mode", mode, _MODES), system)


class Shown(NamedTuple):
    """A step or a reset of all copies."""

    states: States
    restarted: Flags
    actions: Actions | None
    """None for a reset, in which the copies that did not restart did nothing."""
    info: Mapping[str, NDArray[Any]]


class Renderer:
    def __init__(self, mode: str, system: System) -> None:
        self._mode = mode
        self._view = view_of(system)
        self._recent: deque[Shown] = deque(maxlen=SLOTS_SHOWN)
        self._window_open = False

    def show_reset(self, states: States, where: Flags | None = None) -> None:
        restarted = np.ones(len(states), np.bool_) if where is None else where.copy()
        self._add(Shown(states, restarted, None, {}))

    def show_slot(
        self, states: ArrayLike, actions: ArrayLike, info: Mapping[str, ArrayLike], restart: Flags | None = None
    ) -> None:
        states = np.asarray(states)
        restarted = np.zeros(len(states), np.bool_) if restart is None else restart.copy()
        own_info = {key: np.array(values) for key, values in info.items()}
        self._add(Shown(states, restarted, np.asarray(actions), own_info))

    def render(self, copy: int) -> Frame:
        if not self._recent:
            raise NotResetError("call reset() before render()")
        if self._mode == "ansi":
            return self._view.text(self._episode(copy))
        if self._mode == "rgb_array":
            return self._view.picture(self._episode(copy))
        return None  # the window already follows every slot

    def close(self) -> None:
        if self._window_open:
            _pygame().display.quit()
            self._window_open = False

    def _add(self, shown: Shown) -> None:
        self._recent.append(shown)
        if self._mode == "human":
            self._update_window()

    def _episode(self, copy: int) -> list[Moment]:
        """The recent slots of a copy's present episode."""
        episode: list[Moment] = []
        for states, restarted, actions, info in self._recent:
            if restarted[copy]:
                episode = [Moment(states[copy].tolist())]
            elif actions is not None:
                own_info = {key: np.ravel(values[copy]).tolist() for key, values in info.items()}
                episode.append(Moment(states[copy].tolist(), np.ravel(actions[copy]).tolist(), own_info))
        return episode or [Moment(self._recent[-1].states[copy].tolist())]

    def _update_window(self) -> None:
        pygame = _pygame()
        surface = pygame.surfarray.make_surface(self._view.picture(self._episode(0)).swapaxes(0, 1))
        if not self._window_open or pygame.display.get_surface() is None:
            pygame.display.init()
            pygame.display.set_caption(self._view.title)
            pygame.display.set_mode(surface.get_size())
            self._window_open = True
        pygame.event.pump()
        pygame.display.get_surface().blit(surface, (0, 0))
        pygame.display.flip()
        pygame.time.wait(1000 // _FRAMES_PER_SECOND)


def _pygame() -> ModuleType:
    try:
        import pygame
    except ImportError as error:
        raise DependencyNotInstalled('render_mode="human" needs pygame: pip install pygame-ce') from error
    return pygame
