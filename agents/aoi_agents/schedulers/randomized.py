"""The scheduler that ignores the ages when it chooses a source."""

from functools import cached_property

import numpy as np

from aoi_agents.schedulers.network_agent import NetworkAgent
from aoi_agents.schedulers.scheduler import as_records, parameters_by_source, should_forward
from aoi_gym.model import O_R, O_S, Actions, Ages, Floats, Network, ages_of, by_source, silence, transmission
from aoi_gym.sampling import CompiledLoop, Realisations, advance_relays
from aoi_gym.support import compiled


class Randomized(NetworkAgent):
    """Serves a source at random, with chances in proportion to √(w/q), whatever the ages.

    On K channels the chances sum to K. A source whose chance would pass 1 has a channel to itself. The others fill
    the remaining channels one after the other, so that few of them can be drawn twice in a slot.

    Args:
        network: A `Network` of relays.
        seed: For `predict`.

    >>> from aoi_gym import RelaySystem
    >>> Randomized(Network([RelaySystem()] * 2, weights=[9, 1]))([0, 1, 1] * 2).round(2).tolist()
    [0.75, 0.0, 0.25, 0.0, 0.0]
    """

    memoryless = True
    known_memoryless = True

    def __init__(self, network: Network, seed: int | None = None) -> None:
        super().__init__(network)
        self.rng = np.random.default_rng(seed)

    def act(self, ages: Ages) -> Floats:
        s, r, d = np.moveaxis(by_source(ages), -1, 0)
        forwards = should_forward(self._records.view(np.recarray), s, r, d)[:, None]  # type: ignore[arg-type, index]
        sources = np.arange(self.sources)
        chances = np.zeros((len(ages), self.system.channels, self.system.layout.choices))
        chances[..., transmission(sources, O_S)] = self._chances[:, :-1] * ~forwards
        chances[..., transmission(sources, O_R)] = self._chances[:, :-1] * forwards
        chances[..., -1] = self._chances[:, -1]
        return chances.reshape(len(ages), *self.action_shape, chances.shape[-1])

    def compiled_loop(self) -> CompiledLoop:
        return self.play

    def _play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        _play(self._records, self._thresholds, ages, realisations, coins, actions)

    @cached_property
    def _records(self) -> np.ndarray:
        return as_records(parameters_by_source(self.system))

    @cached_property
    def _chances(self) -> Floats:
        """For each channel, the chance of each source and then of silence."""
        claims = np.sqrt(self._records["weight"] / self._records["q"])
        chances = np.zeros((self.system.channels, self.sources + 1))
        channel = 0
        while channel < len(chances) and claims.any() and (len(chances) - channel) * claims.max() >= claims.sum():
            chances[channel, claims.argmax()] = 1
            claims[claims.argmax()] = 0
            channel += 1
        left = chances[channel:]
        if claims.any():  # the sources lie end to end along a line, of which each channel takes a unit
            ends = np.append(0, np.cumsum(claims)) * len(left) / claims.sum()
            left[:, :-1] = np.diff(np.clip(ends - np.arange(len(left))[:, None], 0, 1))
        else:
            left[:, -1] = 1
        return chances

    @cached_property
    def _thresholds(self) -> Floats:
        """A channel's source is how many of these its coin reaches."""
        sums = np.cumsum(self._chances, axis=1)
        return sums / sums[:, -1:]


@compiled
def _play(
    sources: np.ndarray, thresholds: Floats, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions
) -> None:
    for slot in range(len(actions)):
        for channel in range(actions.shape[1]):
            i = np.searchsorted(thresholds[channel], coins[slot, channel], side="right")
            actions[slot, channel] = silence(len(sources))
            if i < len(sources):
                s, r, d = ages_of(ages[slot], i)
                actions[slot, channel] = transmission(i, O_R if should_forward(sources[i], s, r, d) else O_S)
        if len(realisations):
            advance_relays(ages[slot], actions[slot], realisations[slot], ages[slot + 1])
