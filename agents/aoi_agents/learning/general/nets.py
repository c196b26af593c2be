"""The neural net that all sources share, and the scale that lets it serve costs of any size."""

import numpy as np
import torch
from torch import Tensor, nn

from aoi_gym.model import Floats, Indices

_LEAK = 0.1  # at our learning rate, most plain ReLUs die
_LARGEST_ERROR = 1e12  # units, whose square float32 still holds
_UNIT_RATE = (
    0.005  # for each gradient step. The unit stretches the values, so it must move more slowly than they settle
)
_SMALLEST_UNIT = 1e-100  # where all values are equal, the unit would shrink to 0
_ANCHOR = 0.05  # how hard the mean level is pulled towards 0


class SharedNet(nn.Module):
    """Two hidden layers, each with a learned embedding of the source's kind.

    The embeddings start at zero, so kinds are treated alike until they prove to differ.
    """

    def __init__(self, kinds: Indices, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.kinds = torch.from_numpy(kinds)
        self.first = nn.Linear(inputs, width)
        self.second = nn.Linear(width, width)
        self.out = nn.Linear(width, outputs)
        self.embeddings = nn.Parameter(torch.zeros(2, kinds.max() + 1, width, dtype=torch.float32))
        self.activation = nn.LeakyReLU(_LEAK, inplace=True)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, features: Tensor, sources: Tensor | None = None) -> Tensor:
        """`features` are (n, N, inputs), or (rows, inputs) with the source of each row."""
        kinds = self.kinds if sources is None else self.kinds[sources]
        hidden = features
        for layer, embeddings in zip((self.first, self.second), self.embeddings, strict=True):
            hidden = layer(hidden)
            if len(embeddings) > 1:
                hidden += embeddings.index_select(0, kinds)
            hidden = self.activation(hidden)
        return self.out(hidden)


class Scale(nn.Module):
    """For each kind of source its *unit*, which follows the mean distance of its values from their mean.

    A net puts out a *level*. Above 0 that is the value in units, and below 0 the value is level − level²/2 units, which
    reaches far into a heavy tail. An exponential would reach further, but there the values of rare states run away.
    """

    units: Tensor

    def __init__(self, kinds: Indices) -> None:
        super().__init__()
        self.kinds = kinds
        self.register_buffer("units", torch.ones(kinds.max() + 1, dtype=torch.float64))

    def start_from(self, samples: Floats) -> None:
        self.units.fill_(np.abs(samples - samples.mean()).mean() or abs(samples.mean()) or 1.0)

    def units_of(self, sources: Indices | slice) -> Floats:
        """As a column."""
        return self.units.numpy()[self.kinds[sources], None]

    def values(self, levels: Tensor, sources: Indices | slice = slice(None)) -> Floats:
        """For (n, N, k) levels, or (rows, k) with the source of each row."""
        return in_units(levels).numpy() * self.units_of(sources)

    def loss(self, guesses: Tensor, scales: Tensor, targets: Floats, sources: Indices, pace: float) -> Tensor:
        """Fits guesses, in units, to the targets up to a constant for each kind, as relative value iteration does.

        This is weighted least squares, by the `scales` of the noise, since a few large values would otherwise outweigh
        all others. It also moves the units, at a `pace` in [0, 1].
        """
        kinds = self.kinds[sources]
        units = self.units.numpy()
        weights = scales.numpy().astype(np.float64) ** -2
        guessed = guesses.detach().numpy()
        standard = targets / units[kinds]
        offsets = _means(standard - guessed, kinds, weights) + _ANCHOR * _means(np.arcsinh(guessed), kinds, 1)
        centred = np.clip(standard - offsets, -_LARGEST_ERROR, _LARGEST_ERROR)

        distances = np.abs(standard - _means(standard, kinds, 1))
        growths = np.bincount(kinds, distances - 1, len(units)) * len(units) / len(kinds)
        units *= np.exp(pace * _UNIT_RATE * np.clip(growths, -1, 1))
        np.maximum(units, _SMALLEST_UNIT, out=units)

        # One wild batch would stall Adam for long. Clipping each error would fit a median, and costs are skewed.
        loss = ((guesses - torch.from_numpy(centred.astype(np.float32))) / scales).square().mean()
        return loss / loss.detach().clamp(min=1)


def in_units(levels: Tensor) -> Tensor:
    return levels - levels.clamp(max=0).square() / 2


def noise_scales(levels: Tensor) -> Tensor:
    """In units. The noise in a value grows with the costs that it stands for."""
    return 1 - levels.detach().clamp(max=0)


def _means(values: Floats, kinds: Indices, weights: Floats | float) -> Floats:
    """For each row, the weighted mean over the rows of its kind."""
    weights = np.broadcast_to(weights, values.shape)
    return np.bincount(kinds, weights * values)[kinds] / np.bincount(kinds, weights)[kinds]
