"""The training loop of both algorithms: play `n_steps` slots of every copy, and learn from the sources' moves."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import MaybeCallback
from stable_baselines3.common.utils import LinearSchedule
from torch import Tensor

from aoi_agents.learning.algorithms import descend, random_allowed
from aoi_agents.learning.general.auction import guarded_actions
from aoi_agents.learning.general.costs import Slot
from aoi_agents.learning.general.policies import SourcePolicy
from aoi_agents.learning.general.views import View
from aoi_agents.learning.settings import Hyperparameters
from aoi_gym.model import Actions, Flags, Floats
from aoi_gym.policies.sb3 import internals
from aoi_gym.sb3 import AoICustomVecEnv, AoINetworkVecEnv

Rows = dict[str, NDArray[Any]]
"""Named arrays, with a row for each move of a source."""

_SILENT_ROWS_PER_CHANNEL = 2  # that are learned from in a slot. Silence has little noise, and most sources are silent


class Decision(NamedTuple):
    """What a policy makes of a view while it trains. Every array starts with the axes (n, N)."""

    wins: Flags
    routes: Actions
    """The transmission that each source makes if it wins."""
    of_start: Rows
    """What the algorithm keeps for a move that starts here."""
    of_end: Rows
    """And for a move that ends here."""


class SourceModel(internals.OwnLoop, BaseAlgorithm, ABC):
    """A model with Stable-Baselines3's interface for callbacks. All its random numbers are its environment's.

    It steps the environment's batch directly. That gives it the observations, rewards and masks without the infos,
    which hold the hidden fields and take longer to make than the slot does.
    """

    policy: SourcePolicy  # type: ignore[assignment]

    def __init__(self, policy: SourcePolicy, env: AoICustomVecEnv | AoINetworkVecEnv, values: Hyperparameters) -> None:
        learning_rate = LinearSchedule(values["learning_rate"], 0.0, 1.0)
        super().__init__(type(policy), env, learning_rate, device="cpu", support_multi_env=True)  # type: ignore[arg-type]
        self.lr_schedule = learning_rate
        self.set_logger(Logger(None, []))  # without one, each run leaves a temporary folder behind
        self.policy = policy
        self.viewer = policy.viewer
        self.values = values
        self.batch = env.batch
        self.rng = env.np_random

        self.gamma = 1 - (1 - values["gamma"]) * self.viewer.turn
        self.memories = self.viewer.memory.empty(env.num_envs)
        self._stand_at(env.reset(), steps=0, updates=0)

    @abstractmethod
    def decide(self, view: View) -> Decision:
        """Before any exploration."""

    @abstractmethod
    def train(self, rows: Rows) -> None:
        """Learns from the moves of a rollout: `sources`, `features`, `allowed`, `actions`, `costs`, and its own."""

    def learn(  # type: ignore[override]
        self, total_timesteps: int, callback: MaybeCallback = None, reset_num_timesteps: bool = False, **unused: object
    ) -> Self:
        """Goes on for so many steps more. The task never ends, so there is no reset."""
        callbacks = internals.begin_learning(self, total_timesteps, callback)
        callbacks.on_training_start(locals(), globals())
        while self.num_timesteps < internals.planned_steps(self):
            callbacks.on_rollout_start()
            internals.note_progress(self)
            internals.update_learning_rate(self)
            rows, slots = self._rollout(callbacks)
            callbacks.on_rollout_end()
            self._fit_costs(slots)
            self.train(rows)
        callbacks.on_training_end()
        return self

    def own_state(self) -> dict[str, Any]:
        """All that the rest of the run depends on, but for the policy and its optimiser."""
        return {
            "states": torch.from_numpy(self.batch.states),
            "memories": torch.from_numpy(self.memories),
            "stream": self.rng.bit_generator.state,
        }

    def continue_from(self, state: dict[str, Any], steps: int, updates: int) -> None:
        """Undoes `own_state`."""
        self.memories[:] = state["memories"].numpy()
        self.rng.bit_generator.state = state["stream"]
        starts = self.batch.start_states({"state": state["states"].numpy()})
        self._stand_at(self.batch.reset(starts), steps, updates)

    def pace(self) -> float:
        """Falls from 1 to 0 in a run, as the learning rate does."""
        return 1 - internals.share_done(self)

    def descend(self, loss: Tensor) -> None:
        descend(self.policy.optimizer, loss)
        internals.count_updates(self, 1)

    def _stand_at(self, observations: NDArray[np.float32], steps: int, updates: int) -> None:
        internals.continue_from(self, steps, updates, observations)
        self._view = self.viewer.view(self.viewer.fields(observations), self.batch.action_masks(), self.memories)

    @torch.no_grad()
    def _rollout(self, callbacks: BaseCallback) -> tuple[Rows, list[Slot]]:
        parts = []
        slots = []
        decision = self.decide(self._view)
        for _ in range(self.values["n_steps"]):
            slot = self._play(self._explored(self._view, decision))
            next_decision = self.decide(slot.after)
            parts.append(self._rows(slot, decision.of_start | next_decision.of_end))
            slots.append(slot)
            decision = next_decision
            self.num_timesteps += self.n_envs
            callbacks.on_step()
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, slots

    def _explored(self, view: View, decision: Decision) -> Actions:
        """The own actions, where some of the winners, and about as many of the others, take a random allowed one."""
        chances = self.values["exploration"] * np.where(decision.wins, 1, self.viewer.turn)
        explorers = np.nonzero(self.rng.random(chances.shape) < chances)
        allowed = view.allowed[explorers]
        tried = random_allowed(allowed, self.rng.random(allowed.shape))

        bids: Floats = np.where(decision.wins, 1 + self.rng.random(chances.shape), -np.inf)
        bids[explorers] = np.where(tried == self.viewer.silence, -np.inf, 2)
        routes = decision.routes.copy()
        routes[explorers] = tried
        return guarded_actions(self.viewer, view, bids, routes)

    def _play(self, own_actions: Actions) -> Slot:
        viewer = self.viewer
        before = self._view
        step = self.batch.step(viewer.actions(own_actions), self.rng)
        fields = viewer.fields(step.observations)
        self.memories = viewer.memory.after(self.memories, before.fields, own_actions, fields)
        self._view = viewer.view(fields, self.batch.action_masks(), self.memories)
        return Slot(before, own_actions, -step.rewards, self._view)

    def _rows(self, slot: Slot, own: Rows) -> Rows:
        """Those of all senders, and of a sample of the others."""
        is_sampled = self.rng.random(slot.own_actions.shape) < _SILENT_ROWS_PER_CHANNEL * self.viewer.turn
        kept = np.flatnonzero(is_sampled | (slot.own_actions != self.viewer.silence))
        arrays = {
            "features": slot.before.features,
            "allowed": slot.before.allowed,
            "actions": slot.own_actions,
            "costs": self.policy.costs.own_costs(slot),
            **own,
        }
        rows = {name: array.reshape(-1, *array.shape[2:]).take(kept, axis=0) for name, array in arrays.items()}
        return rows | {"sources": kept % self.viewer.sources}

    def _fit_costs(self, slots: list[Slot]) -> None:
        copies = slice(max(2 * self.values["batch_size"] // self.viewer.sources, 2))
        for slot in slots:
            loss = self.policy.costs.loss(slot, copies, self.pace())
            if loss is not None:
                descend(self.policy.optimizer, loss)
                self.logger.record("train/cost_loss", loss.item())


def rows_at(rows: Rows, places: NDArray[np.int64]) -> Rows:
    return {name: array.take(places, axis=0) for name, array in rows.items()}


def as_tensors(rows: Rows) -> dict[str, Tensor]:
    return {name: torch.from_numpy(array) for name, array in rows.items()}
