"""What the neural nets of PPO and DQN share: a critic for each source, and the way from scores to actions.

With c a source's own cost, λ its price and x' its next view, the critic's action values are

    Q(x, a) = E[−c + γ·V(x')],    V(x) = Q(x, a) − λ if it sends, and else Q(x, silence),

for the best action a in DQN, and averaged over the policy in PPO. Q is fitted up to a constant, so it stays near 0
however close γ is to 1.
"""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from aoi_agents.learning.general.auction import best_transmissions, guarded_actions
from aoi_agents.learning.general.costs import CostSplit
from aoi_agents.learning.general.nets import Scale, SharedNet, in_units, noise_scales
from aoi_agents.learning.general.views import View, Viewer
from aoi_gym.model import Actions, Floats, Indices

FORBIDDEN = -1e9  # the score of such an action; finite, since the entropy multiplies it by a chance of 0

_ADAM_BETAS = (0.9, 0.99)  # the first gradients are large, and Adam's usual memory of them would slow the run
_ADVANTAGE_SIZE = 0.2  # the actions' values differ by little, so noise in what they share must not decide between them
_MARGIN = 0.1  # by which a forbidden action is to score below the best allowed one


class SourcePolicy(nn.Module, ABC):
    """The net's first output is a level for the state, and the next ones are an advantage for each own action."""

    optimizer: torch.optim.Optimizer

    def __init__(self, viewer: Viewer, costs: CostSplit, width: int, further_outputs: int = 0) -> None:
        super().__init__()
        self.viewer = viewer
        self.costs = costs
        self.net = SharedNet(viewer.kinds, viewer.feature_count, width, 1 + viewer.own_action_count + further_outputs)
        self.scale = Scale(viewer.kinds)
        self.optimizer = torch.optim.Adam(self.parameters(), betas=_ADAM_BETAS, fused=True)

    @abstractmethod
    def scores(self, outputs: Tensor) -> Floats:
        """From the net's outputs for a view, numbers whose differences are the sources' bids."""

    def own_actions(self, view: View) -> Actions:
        """Those of the deterministic policy."""
        bids, routes = best_transmissions(self.scores(self.outputs(view)), view.allowed)
        return guarded_actions(self.viewer, view, bids, routes)

    @torch.no_grad()
    def outputs(self, view: View) -> Tensor:
        return self.net(torch.from_numpy(view.features))

    def levels(self, outputs: Tensor) -> Tensor:
        """Of Q, for each own action."""
        return outputs[..., :1] + _ADVANTAGE_SIZE * outputs[..., 1 : 1 + self.viewer.own_action_count]

    def critic_loss(
        self, levels: Tensor, own_actions: Tensor, targets: Floats, sources: Indices, pace: float
    ) -> Tensor:
        taken = levels.gather(1, own_actions[:, None])[:, 0]
        # A transmission's outcome counts for a whole round, so it is far noisier than that of silence.
        by_action = torch.where(own_actions == self.viewer.silence, 1.0, self.viewer.turn**-0.5)
        return self.scale.loss(in_units(taken), by_action * noise_scales(taken), targets, sources, pace)


def mask_loss(scores: Tensor, allowed: Tensor) -> Tensor:
    """Teaches the net to avoid forbidden actions by itself, for a caller that has no masks to give it."""
    best_allowed = scores.masked_fill(~allowed, FORBIDDEN).amax(dim=1, keepdim=True)
    return ((scores - best_allowed + _MARGIN).relu() * ~allowed).square().mean()
