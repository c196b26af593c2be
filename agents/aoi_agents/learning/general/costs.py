"""Each source's own cost in a slot. The reward only tells their weighted mean."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from aoi_agents.learning.general.nets import Scale, SharedNet, in_units, noise_scales
from aoi_agents.learning.general.views import View, Viewer
from aoi_gym.model import Actions, Floats, System

_WIDTH = 32


class Slot(NamedTuple):
    """One slot of n copies."""

    before: View
    own_actions: Actions
    costs: Floats
    """The rewards, negated."""
    after: View


class CostSplit(nn.Module, ABC):
    @abstractmethod
    def own_costs(self, slot: Slot) -> Floats:
        """(n, N). A constant for each source may be missing, which changes no policy's rank."""

    def start_from(self, costs: Floats) -> None:
        """Takes note of the slots' costs under random actions."""

    def loss(self, slot: Slot, copies: slice, pace: float) -> Tensor | None:
        """On some copies of a slot, if there is something to learn. `pace` is that of `Scale.loss`."""
        return None


class WholeCost(CostSplit):
    """One source bears it all."""

    def own_costs(self, slot: Slot) -> Floats:
        return slot.costs[:, None]


class RelayCosts(CostSplit):
    """A relay costs its new d, and its transmit cost if it sent. That is how the reward is defined."""

    def __init__(self, transmit_costs: Floats, silence: int) -> None:
        super().__init__()
        self.transmit_costs = transmit_costs
        self.silence = silence

    def own_costs(self, slot: Slot) -> Floats:
        return slot.after.fields[..., 2] + self.transmit_costs * (slot.own_actions != self.silence)


class LearnedCosts(CostSplit):
    """A neural net guesses each source's cost from its own move. The guesses' weighted mean is fitted to the reward."""

    shares: Tensor

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self.net = SharedNet(viewer.kinds, 2 * viewer.feature_count + viewer.own_action_count, _WIDTH, 1)
        self.scale = Scale(np.zeros(1, np.intp))
        self.register_buffer("shares", torch.tensor(viewer.shares, dtype=torch.float32))
        self._one_hot = np.eye(viewer.own_action_count, dtype=np.float32)

    def own_costs(self, slot: Slot) -> Floats:
        return -self.scale.values(self._levels(slot, slice(None)))[..., 0]

    def start_from(self, costs: Floats) -> None:
        self.scale.start_from(costs)

    def loss(self, slot: Slot, copies: slice, pace: float) -> Tensor:
        rewards = -slot.costs[copies]
        levels = self._levels(slot, copies)[..., 0]
        scales = (noise_scales(levels) * self.shares).norm(dim=1) / self.shares.norm()
        return self.scale.loss(in_units(levels) @ self.shares, scales, rewards, np.zeros(len(rewards), np.intp), pace)

    def _levels(self, slot: Slot, copies: slice) -> Tensor:
        move = [slot.before.features[copies], self._one_hot[slot.own_actions[copies]], slot.after.features[copies]]
        return self.net(torch.from_numpy(np.concatenate(move, axis=2)))


def cost_split_for(system: System, viewer: Viewer) -> CostSplit:
    if viewer.sources == 1:
        return WholeCost()
    if system.layout.relays_only:
        return RelayCosts(system.layout.transmit_costs, viewer.silence)
    return LearnedCosts(viewer)
