"""The action values of both learners on a network, in a form whose targets carry little noise.

Let x be the ages before a transmission, and x' those of the next slot. The *post-decision* ages y are those just after
the transmission and before any arrival: y has the s of x, and the r and d of x' less one. With ρ the training reward
and U the post-decision value,

    Q(x, a) = E[ρ + U(y)],    U(y) = γ·E[V(x')],

where V is the best Q for DQN, and the policy's mean Q for PPO. Silence leaves y = x and has ρ = −lag(x), the weighted
mean of d − s. So Q splits, as in a duelling head, into the value of silence and each action's *gain* over it:

    Q(x, a) = U(x) − lag(x) + G(x, a),    G(x, a) = E[ρ + lag(x) + U(y) − U(x)].

G decides, and its target holds only the realisation of the one link that was used. The usual target ρ + γ·V(x') also
holds the arrivals at all N sources, which drown the differences between actions. U is fitted up to a constant, as it is
in relative value iteration.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from aoi_gym.model import AGES_PER_SOURCE, Floats, by_source
from aoi_gym.policies import FEATURE_COUNT, age_features

# A source has four spans of age. The first two are what O_S and O_R could take off d, and the last two make up the next
# d. Each is a sum of s, r, d and a constant, and never negative.
_SPAN_FACTORS = torch.tensor(
    [
        # d − s, d − r, d − s, s + 1
        [-1, 0, -1, 1],  # s
        [0, -1, 0, 0],  # r
        [1, 1, 1, 0],  # d
    ],
    dtype=torch.float32,
)
_SPAN_CONSTANTS = torch.tensor([0, 0, 0, 1], dtype=torch.float32)
SPANS = len(_SPAN_CONSTANTS)
ROUTES = 2
_LEAK = 0.1  # at our learning rate, most plain ReLUs die


def source_rows(ages: Tensor) -> Tensor:
    """Ages of shape (n, 3N) as (n, N, 3)."""
    return ages.view(len(ages), -1, AGES_PER_SOURCE)


def spans_of(ages: Tensor) -> Tensor:
    """Each source's spans, as (n, N, 4)."""
    return (source_rows(ages).float() @ _SPAN_FACTORS).add_(_SPAN_CONSTANTS).relu_()


def by_action(sending: Tensor) -> Tensor:
    """(n, N, 2) numbers for O_S and O_R as (n, 2N + 1), with 0 for silence."""
    return nn.functional.pad(sending.flatten(1), (0, 1))


def of_actions(values: Tensor, actions: Tensor) -> Tensor:
    """From each row of `values`, the entry of that row's action."""
    return values.gather(1, actions[:, None])[:, 0]


class Scorer(nn.Module):
    """One small neural net that serves every source. It takes (n, 3N) ages to (n, N, 4) numbers.

    It sees a source's age features, a learned embedding of that source, and the mean over all sources of its own first
    layer, which tells it how much the channel is wanted. The embeddings start at zero, so sources are treated alike
    until they prove to differ.
    """

    def __init__(self, sources: int, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(FEATURE_COUNT, width)
        self.embeddings = nn.Parameter(torch.zeros(sources, width, dtype=torch.float32))
        self.hidden = nn.Linear(width, width, bias=False)
        self.crowd = nn.Linear(width, width)
        self.activation = nn.LeakyReLU(_LEAK, inplace=True)
        self.out = nn.Linear(width, SPANS)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, ages: Tensor) -> Tensor:
        features = torch.from_numpy(age_features(by_source(ages.numpy())))
        own = features @ self.own.weight.T
        own += self.embeddings + self.own.bias
        own = self.activation(own)
        hidden = self.hidden(own)
        hidden += self.crowd(own.mean(dim=1))[:, None]
        return self.out(self.activation(hidden))


class Comparison(NamedTuple):
    """What the critic expected of a batch of slots, beside what they brought."""

    value_errors: Tensor
    """U(y) less its target. Only their spread counts."""
    expected_gains: Tensor
    """G of each action taken."""
    seen_gains: Tensor
    """The gain that it turned out to have."""
    all_gains: Tensor
    """G of every action."""


class Critic(nn.Module):
    """U and G are sums of spans, each times a number from the scorer, so they keep growing with the ages.

    `horizon` is the usual lag under random actions, which sets the scale of all values.
    """

    shares: Tensor
    units: Tensor

    def __init__(self, shares: Floats, horizon: float, width: int) -> None:
        super().__init__()
        sources = len(shares)
        self.scorer = Scorer(sources, width)
        self.register_buffer("shares", torch.tensor(shares, dtype=torch.float32))
        # A slot of a source's age costs its share until it is next served, after about horizon / √(share × N) slots.
        self.register_buffer("units", horizon * (self.shares / sources).sqrt()[:, None])

    def forward(self, ages: Tensor) -> tuple[Tensor, Tensor]:
        """U of shape (n,), and G of shape (n, 2N + 1)."""
        terms = self.scorer(ages) * self._scaled_spans(ages)
        gain_terms, value_terms = terms.split(ROUTES, dim=2)
        return value_terms.sum(dim=(1, 2)), by_action(gain_terms)

    def lag(self, ages: Tensor) -> Tensor:
        s, _, d = source_rows(ages).unbind(dim=2)
        return (d - s).float() @ self.shares

    def gain_scales(self, ages: Tensor, actions: Tensor) -> Tensor:
        """The scale of each action's gain, and of the noise in it."""
        return of_actions(by_action(self._scaled_spans(ages)[..., :ROUTES]), actions)

    def action_values(self, ages: Tensor) -> Tensor:
        """Q, of shape (n, 2N + 1)."""
        value, gains = self(ages)
        return gains + (value - self.lag(ages))[:, None]

    def compare(self, ages: Tensor, actions: Tensor, rewards: Tensor, next_ages: Tensor, targets: Tensor) -> Comparison:
        """`targets` are those of U(y)."""
        post_decision = next_ages - 1
        source_rows(post_decision)[..., 0] = source_rows(ages)[..., 0]
        value_before, gains = self(ages)
        value_after, _ = self(post_decision)
        seen_gains = rewards + self.lag(ages) + value_after - value_before
        return Comparison(value_after - targets, of_actions(gains, actions), seen_gains.detach(), gains.detach())

    def _scaled_spans(self, ages: Tensor) -> Tensor:
        return spans_of(ages) * self.units
