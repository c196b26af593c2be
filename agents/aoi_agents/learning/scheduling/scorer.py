"""One small neural network that serves every source."""

import torch
from torch import Tensor, nn

from aoi_gym.policies import FEATURE_COUNT, age_features


class Scorer(nn.Module):
    """From (n, 3N) ages to (n, N, 4) numbers.

    It sees a source's age features, a learned embedding of that source, and the mean over all sources of its own first
    layer, which tells it how much the channel is wanted. The embeddings start at zero, so sources are treated alike
    until they prove to differ.
    """

    def __init__(self, sources: int, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(FEATURE_COUNT, width, bias=True)
        self.embeddings = nn.Parameter(torch.zeros(sources, width))
        self.hidden, self.crowd = nn.Linear(width, width, bias=False), nn.Linear(width, width)
        self.activation = nn.LeakyReLU(0.1, inplace=True)  # at our learning rate, most plain ReLUs die
        self.out = nn.Linear(width, 4)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, ages: Tensor) -> Tensor:
        features = torch.from_numpy(age_features(ages.numpy().reshape(len(ages), -1, 3)))
        own = self.activation((features @ self.own.weight.T).add_(self.embeddings + self.own.bias))
        return self.out(self.activation(self.hidden(own).add_(self.crowd(own.mean(dim=1))[:, None])))
