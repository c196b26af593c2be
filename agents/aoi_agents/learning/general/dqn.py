"""DQN on the sources' moves, with a replay buffer and a target network. A source bids its gain in Q."""

import copy
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from aoi_agents.learning.general.auction import best_transmissions, hold_auction
from aoi_agents.learning.general.costs import CostSplit
from aoi_agents.learning.general.loop import Decision, Rows, SourceModel, as_tensors, rows_at
from aoi_agents.learning.general.policies import SourcePolicy, mask_loss
from aoi_agents.learning.general.views import View, Viewer
from aoi_agents.learning.settings import Hyperparameters
from aoi_gym.model import Floats
from aoi_gym.policies.sb3 import internals
from aoi_gym.sb3 import AoICustomVecEnv, AoINetworkVecEnv


class SourceQPolicy(SourcePolicy):
    def __init__(self, viewer: Viewer, costs: CostSplit, width: int) -> None:
        super().__init__(viewer, costs, width)
        self.target_net = copy.deepcopy(self.net)

    def scores(self, outputs: Tensor) -> Floats:
        """Q, as a part of the network's reward."""
        return self.scale.values(self.levels(outputs)) * self.viewer.shares[:, None]


class Replay:
    """The last `size` rows."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rows: Rows = {}
        self.added = 0

    def __len__(self) -> int:
        return min(self.added, self.size)

    def add(self, rows: Rows) -> None:
        count = min(len(rows["sources"]), self.size)
        places = (self.added + np.arange(count)) % self.size
        for name, array in rows.items():
            if name not in self.rows:
                self.rows[name] = np.zeros((self.size, *array.shape[1:]), array.dtype)
            self.rows[name][places] = array[:count]
        self.added += count


class SourceDQN(SourceModel):
    policy: SourceQPolicy

    def __init__(self, policy: SourcePolicy, env: AoICustomVecEnv | AoINetworkVecEnv, values: Hyperparameters) -> None:
        super().__init__(policy, env, values)
        self.replay = Replay(self.values["buffer_size"])

    def decide(self, view: View) -> Decision:
        gains, routes = best_transmissions(self.policy.scores(self.policy.outputs(view)), view.allowed)
        auction = hold_auction(gains, self.viewer.channels, view.fewest_senders)
        of_end = {
            "next_features": view.features,
            "next_allowed": view.allowed,
            "next_prices": auction.of_rivals(gains) / self.viewer.shares,
        }
        return Decision(auction.wins, routes, {}, of_end)

    def train(self, rows: Rows) -> None:
        """Draws as many rows from the buffer as have come in."""
        self.replay.add(rows)
        batch_size = self.values["batch_size"]
        for _ in range(math.ceil(len(rows["sources"]) / batch_size)):
            if internals.updates_made(self) % self.values["target_update"] == 0:
                self.policy.target_net.load_state_dict(self.policy.net.state_dict())
            places = self.rng.integers(0, len(self.replay), size=(batch_size,))
            loss = self._loss(rows_at(self.replay.rows, places))
            self.descend(loss)
            self.logger.record("train/loss", loss.item())

    def own_state(self) -> dict[str, Any]:
        filled = {name: array[: len(self.replay)] for name, array in self.replay.rows.items()}
        return super().own_state() | {"replay": as_tensors(filled), "rows_added": self.replay.added}

    def continue_from(self, state: dict[str, Any], steps: int, updates: int) -> None:
        super().continue_from(state, steps, updates)
        self.replay.add({name: tensor.numpy() for name, tensor in state["replay"].items()})
        self.replay.added = int(state["rows_added"])

    def _loss(self, rows: Rows) -> Tensor:
        policy = self.policy
        batch = as_tensors(rows)
        with torch.no_grad():
            next_levels = policy.levels(policy.target_net(batch["next_features"], batch["sources"]))
        next_values = policy.scale.values(next_levels, rows["sources"])
        next_values[:, :-1] -= rows["next_prices"][:, None]
        best_next = np.maximum.reduce(np.where(rows["next_allowed"], next_values, -np.inf).T.copy())
        targets = self.gamma * best_next - rows["costs"]

        levels = policy.levels(policy.net(batch["features"], batch["sources"]))
        loss = policy.critic_loss(levels, batch["actions"], targets, rows["sources"], self.pace())
        return loss + mask_loss(levels, batch["allowed"])
