"""PPO on the sources' moves. The actor shares the critic's hidden layers.

A source bids the log-odds of sending, plus logistic noise. Given its rival's bid, its action is then drawn from the
softmax of its logits, with that bid added to the logit of silence. So each move has chances of its own, to which PPO's
clipped objective applies. The critic has an advantage for every action, so the objective is averaged over the actions
by those chances, and not taken at the one that was drawn.
"""

import numpy as np
import torch
from torch import Tensor

from aoi_agents.learning.general.auction import hold_auction
from aoi_agents.learning.general.costs import CostSplit
from aoi_agents.learning.general.loop import Decision, Rows, SourceModel, as_tensors, rows_at
from aoi_agents.learning.general.nets import noise_scales
from aoi_agents.learning.general.policies import FORBIDDEN, SourcePolicy, mask_loss
from aoi_agents.learning.general.views import View, Viewer
from aoi_gym.model import Actions, Flags, Floats
from aoi_gym.policies.sb3 import internals
from aoi_gym.support import compiled

_SHARPNESS = 4.0  # logits for each unit of the net's output
_CRITIC_HEAD_START = 0.02  # the share of a run for which the actor waits
_ACTOR_WEIGHT = 0.1  # of its loss, so that the critic shapes the hidden layers
_REVIVAL = 0.3  # the weight of a term that raises the log-chance of each action with an advantage above 0


class SourceActorCritic(SourcePolicy):
    def __init__(self, viewer: Viewer, costs: CostSplit, width: int) -> None:
        super().__init__(viewer, costs, width, further_outputs=viewer.own_action_count)

    def logits(self, outputs: Tensor) -> Tensor:
        return _SHARPNESS * outputs[..., -self.viewer.own_action_count :]

    def scores(self, outputs: Tensor) -> Floats:
        return self.logits(outputs).numpy().astype(np.float64)


class SourcePPO(SourceModel):
    policy: SourceActorCritic

    def decide(self, view: View) -> Decision:
        policy = self.policy
        outputs = policy.outputs(view)
        logits = policy.scores(outputs)
        levels = policy.levels(outputs)
        action_values = policy.scale.values(levels)

        bids, routes = _drawn(logits, view.allowed, self.rng.random((*logits.shape[:2], 2)))
        auction = hold_auction(bids, self.viewer.channels, view.fewest_senders)
        gains = np.take_along_axis(action_values, routes[..., None], axis=2)[..., 0] - action_values[..., -1]
        prices = auction.of_rivals(gains * self.viewer.shares) / self.viewer.shares
        rival_bids = auction.of_rivals(bids)

        action_values[..., :-1] -= prices[..., None]
        logits[..., -1] += rival_bids
        of_start: Rows = {"logits": logits, "action_values": action_values, "rival_bids": rival_bids.astype(np.float32)}
        of_end = {"next_logits": logits, "next_action_values": action_values, "next_allowed": view.allowed}
        return Decision(auction.wins, routes, of_start, of_end)

    def train(self, rows: Rows) -> None:
        _, next_values = _averaged(rows.pop("next_logits"), rows.pop("next_allowed"), rows.pop("next_action_values"))
        rows["targets"] = self.gamma * next_values - rows.pop("costs")
        action_values = rows.pop("action_values")
        rows["chances"], values = _averaged(rows.pop("logits"), rows["allowed"], action_values)
        units = self.policy.scale.units_of(rows["sources"])
        rows["advantages"] = ((action_values - values[:, None]) / units).astype(np.float32)

        count = len(rows["sources"])
        if not count:  # nothing was sent, and no silent move was sampled
            return
        batches = round(count / self.values["batch_size"]) or 1
        for _ in range(self.values["n_epochs"]):
            for places in np.array_split(self.rng.permutation(count), batches):
                self._update(rows_at(rows, places))

    def _update(self, rows: Rows) -> None:
        policy = self.policy
        batch = as_tensors(rows)
        outputs = policy.net(batch["features"], batch["sources"])
        levels = policy.levels(outputs)
        loss = policy.critic_loss(levels, batch["actions"], rows["targets"], rows["sources"], self.pace())
        self.logger.record("train/value_loss", loss.item())
        if internals.share_done(self) > _CRITIC_HEAD_START:
            logits = policy.logits(outputs)
            actor_loss = self._actor_loss(logits, noise_scales(outputs[:, 0]), batch)
            self.logger.record("train/policy_gradient_loss", actor_loss.item())
            loss = loss + _ACTOR_WEIGHT * actor_loss + mask_loss(logits / _SHARPNESS, batch["allowed"])
        self.descend(loss)

    def _actor_loss(self, logits: Tensor, scales: Tensor, batch: dict[str, Tensor]) -> Tensor:
        """All has the shape (own actions, rows), which torch reduces several times faster than the other way round."""
        logits = logits.masked_fill(~batch["allowed"], FORBIDDEN).T.contiguous()
        logits[-1] += batch["rival_bids"]
        log_chances = logits.log_softmax(dim=0)
        chances = log_chances.exp()
        old_chances = batch["chances"].T
        advantages = batch["advantages"].T / scales

        clip_range = self.values["clip_range"]
        clipped = chances.clamp((1 - clip_range) * old_chances, (1 + clip_range) * old_chances)
        objective = torch.minimum(chances * advantages, clipped * advantages)
        # That gradient vanishes with an action's chance, so an action that was dropped too early would never come back.
        objective = objective + _REVIVAL * advantages.relu() * log_chances * batch["allowed"].T
        entropy = -chances * log_chances
        ent_coef = self.values["ent_coef"] * self.pace()
        return -(objective + ent_coef * entropy).sum() / len(scales)


@compiled
def _drawn(logits: Floats, allowed: Flags, uniforms: Floats) -> tuple[Floats, Actions]:
    """Each source's noisy bid, and the transmission that it would make, from two uniform numbers."""
    copies, sources, actions = logits.shape
    bids = np.full((copies, sources), -np.inf)
    routes = np.zeros((copies, sources), np.int64)
    summed = np.empty(actions - 1)
    for copy in range(copies):
        for source in range(sources):
            highest = -np.inf
            for action in range(actions - 1):
                if allowed[copy, source, action]:
                    highest = max(highest, logits[copy, source, action])
            if highest == -np.inf:
                continue
            total = 0.0
            for action in range(actions - 1):
                if allowed[copy, source, action]:
                    total += np.exp(logits[copy, source, action] - highest)
                summed[action] = total
            for action in range(actions - 2):
                routes[copy, source] += summed[action] <= uniforms[copy, source, 0] * total
            uniform = uniforms[copy, source, 1]
            bids[copy, source] = highest - logits[copy, source, -1] + np.log(total * uniform / (1 - uniform))
    return bids, routes


def _averaged(logits: Floats, allowed: Flags, action_values: Floats) -> tuple[Floats, Floats]:
    """For (rows, own actions) arrays: the policy's chances, and the mean value under them."""
    chances = torch.from_numpy(np.where(allowed, logits, -np.inf).T.copy()).softmax(dim=0).numpy()
    return chances.T.astype(np.float32), (chances * action_values.T).sum(axis=0)
