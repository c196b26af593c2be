"""The action values of both learners, in a form whose targets carry little noise.

Let x be the ages before a transmission, y the ages just after it, and x' those of the next slot. y is read off x and
x': it has the s of x, and the r and d of x' less one. With ρ the training reward and U the worth of all later slots,

    Q(x, a) = E[ρ + U(y)],    U(y) = γ·E[V(x')],

where V is the best Q for DQN, and the policy's mean Q for PPO. Silence leaves y = x and has ρ = −lag(x), the weighted
mean of d − s. So Q splits, as in a duelling head, into the value of silence and each action's gain over it:

    Q(x, a) = U(x) − lag(x) + G(x, a),    G(x, a) = E[ρ + lag(x) + U(y) − U(x)].

G decides, and its target holds only the luck of the one link that was used. The usual target ρ + γ·V(x') also holds the
arrivals at all N sources, which drown the differences between actions. U is fitted up to a constant, as it is in
relative value iteration.
"""

from typing import NamedTuple

import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from aoi_agents.learning.scheduling.scorer import Scorer

_SPANS = torch.tensor([[-1, 0, -1, 1], [0, -1, 0, 0], [1, 1, 1, 0]], dtype=torch.float32)
_ONE = torch.tensor([0, 0, 0, 1], dtype=torch.float32)


class Fit(NamedTuple):
    later_errors: Tensor
    """U less its target. Only their spread counts."""
    expected: Tensor
    """The gain that each action taken was thought to have."""
    seen: Tensor
    """The gain that it turned out to have."""
    gains: Tensor


def spans_of(ages: Tensor) -> Tensor:
    """(n, N, 4): what O_S and O_R could take off d, then d − s and s + 1, which make up the next d."""
    return (ages.view(len(ages), -1, 3).float() @ _SPANS).add_(_ONE).relu_()


def by_action(sending: Tensor) -> Tensor:
    """(n, N, 2) numbers for O_S and O_R as (n, 2N + 1), with 0 for silence."""
    return nn.functional.pad(sending.flatten(1), (0, 1))


class Critic(nn.Module):
    """U and G are sums of spans of age, each times a number from the scorer, so they keep growing with the ages."""

    shares: Tensor
    units: Tensor

    def __init__(self, shares: NDArray, horizon: float, width: int) -> None:
        super().__init__()
        self.scorer = Scorer(len(shares), width)
        self.register_buffer("shares", torch.tensor(shares, dtype=torch.float32))
        self.register_buffer("units", horizon * (self.shares / len(shares)).sqrt()[:, None])

    def forward(self, ages: Tensor) -> tuple[Tensor, Tensor]:
        """U of shape (n,), and G of shape (n, 2N + 1)."""
        terms = self.scorer(ages) * (spans_of(ages) * self.units)
        sending, later = terms.split(2, dim=2)
        return later.sum(dim=(1, 2)), by_action(sending)

    def lag(self, ages: Tensor) -> Tensor:
        return (ages[:, 2::3] - ages[:, 0::3]).float() @ self.shares

    def stakes(self, ages: Tensor, actions: Tensor) -> Tensor:
        """The scale of each action's gain, and of the noise in it."""
        return by_action((spans_of(ages) * self.units)[..., :2]).gather(1, actions[:, None])[:, 0]

    def values(self, ages: Tensor) -> Tensor:
        """Q, of shape (n, 2N + 1)."""
        later, gains = self(ages)
        return gains + (later - self.lag(ages))[:, None]

    def fit(self, ages: Tensor, actions: Tensor, rewards: Tensor, next_ages: Tensor, later: Tensor) -> Fit:
        """`later` is the target for U."""
        after = next_ages - 1
        after[:, 0::3] = ages[:, 0::3]
        (before_u, gains), (after_u, _) = self(ages), self(after)
        seen = (rewards + self.lag(ages) + after_u - before_u).detach()
        return Fit(after_u - later, gains.gather(1, actions[:, None])[:, 0], seen, gains.detach())
