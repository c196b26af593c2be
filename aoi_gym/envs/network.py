"""The Gymnasium environment of a network."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs import contract
from aoi_gym.envs.batch import Batch, Move
from aoi_gym.envs.curriculum import Adjustable, Setting
from aoi_gym.model import Network
from aoi_gym.policies import action_space, observation_space
from aoi_gym.support import checks

Observation = NDArray[np.float32]


class AoINetworkEnv(Adjustable, gym.Env[Observation, Any]):
    """N sources, each with a relay buffer of its own, share one channel to one destination.

    Actions:
        2i: source i broadcasts. 2i + 1: its relay forwards. 2N: nobody sends.
        All are legal everywhere; `action_masks()` marks the useful ones.
    Observation:
        The 3N ages (s₀, r₀, d₀, s₁, …) after the slot's arrivals, as float32.
    Reward:
        Minus the weighted mean of d in the new state, where the sender's d is raised by its `transmit_cost`.
    Info:
        `arrival`, N flags; `relay_received` and `destination_received`, for the sender; `aoi`, the weighted mean of d.
    Start:
        (0, 1, 1) for each source, or `options={"ages": ...}`.
    End:
        Never. The registered id truncates at 1,000 slots.
    Arguments:
        `network`, by default three unlike sources; `observation_cap`; and `render_mode`.
    """

    metadata = contract.METADATA
    network, weights = Setting(), Setting()

    def __init__(
        self,
        *,
        network: Network | None = None,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        self._batch = Batch([contract.choose_network(network, unknown)], None, observation_cap, render_mode)
        self.render_mode = render_mode
        self.observation_space = observation_space(self._batch.sources, self._batch.cap)
        self.action_space = action_space(self._batch.sources)

    @property
    def system(self) -> Any:
        """The network, under the name that it has in every environment."""
        return self._batch.systems[0]

    @system.setter
    def system(self, network: Network) -> None:
        self._change("system", network)

    def _change(self, name: str, value: Any) -> None:
        self._batch.change(name, [(0, value)])

    @property
    def last_move(self) -> Move | None:
        return self._batch.last_move

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        ages = contract.start_ages(options, 1, self._batch.sources)
        super().reset(seed=seed if type(seed) is int else checks.seed(seed))
        return self._batch.reset(ages)[0], {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        slot = self._batch.step(action, self.np_random)
        arrivals, *others = slot.facts
        info = dict(zip(contract.INFO_KEYS, (arrivals[0], *(each.item() for each in others)), strict=True))
        return slot.observations[0], slot.rewards.item(), False, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which of the 2N + 1 actions are useful now."""
        return self._batch.action_masks()[0]

    def render(self) -> Any:
        return self._batch.film.render(0) if self._batch.film else None

    def close(self) -> None:
        self._batch.close()
