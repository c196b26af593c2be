"""A scheduler that is given by a short function of one source's ages, and how that function comes to run compiled.

The function is compiled into a loop over the slots and the sources. Only the loops of our own schedulers are kept on
disk. Anybody else's is compiled anew for each scheduler, since no cache could know all that a function reads.
"""

import inspect
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from numbers import Real
from typing import NamedTuple

import numba
import numpy as np

from aoi_agents.schedulers.network_agent import NetworkAgent, clear_ranking, rank
from aoi_gym.exact.bounds import deliveries_per_transmission, relaying_helps
from aoi_gym.model import O_R, O_S, START, Actions, Ages, Floats, Network, ages_of, check_relay, silence, transmission
from aoi_gym.sampling import CompiledLoop, Realisations, advance_relays
from aoi_gym.support import compiled, inlined

TIE = 1 + 1e-13
"""Scores within this factor are a tie, which the first source wins. It is some hundred roundings of a float."""


class SourceParameters(NamedTuple):
    """What a scheduler knows of a source, besides its ages.

    Attributes:
        weight: Its weight in the network.
        p: The chance that an update arrives at S in a slot.
        p_sd: The chance that D hears S.
        p_sr: The chance that R hears S.
        p_rd: The chance that D hears R.
        transmit_cost: The cost of a transmission.
        uses_relay: Whether the relay can hear S, and has the better link to D.
        q: The deliveries per transmission, by the better route.

    >>> source = SourceParameters(2, 1, 0.5, 0, 0, 0, uses_relay=False, q=0.5)
    >>> source.weight / source.q
    4.0
    """

    weight: float
    p: float
    p_sd: float
    p_sr: float
    p_rd: float
    transmit_cost: float
    uses_relay: bool
    q: float


Rule = Callable[[SourceParameters, int, int, int], float]


@inlined
def should_forward(source: SourceParameters, s: int, r: int, d: int) -> bool:
    """Whether the relay is of use, has news, and promises at least the drop in age of a broadcast.

    It also takes arrays, with an entry for each source.

    Args:
        source: The source's parameters.
        s: Its age at S.
        r: Its age at R.
        d: Its age at D.

    Returns:
        True for O_R, and False for O_S.

    >>> source = SourceParameters(1, 0.8, 0.2, 0.8, 0.3, 0, uses_relay=True, q=0.27)
    >>> should_forward(source, 0, 1, 9), should_forward(source, 0, 8, 9)
    (True, False)
    """
    return source.uses_relay & (r < d) & (source.p_rd * (d - r) >= source.p_sd * (d - s))


class Scheduler(NetworkAgent):
    """Gives the channels to the sources with the highest scores above 0. Subclasses implement `score`.

    `score` and `forwards` are compiled by numba when the scheduler first plays, which takes a second or two and fixes
    the globals that they read. If numba cannot compile them, they run as plain Python, with a warning.

    Args:
        network: A `Network` of relays.

    Raises:
        ValueError: A source is no relay, or has no route to D.

    >>> from aoi_gym import RelaySystem
    >>> class LargestLag(Scheduler):
    ...     @staticmethod
    ...     def score(source, s, r, d):
    ...         return source.weight * (d - s)
    >>> int(LargestLag(Network([RelaySystem()] * 2))([0, 3, 3, 1, 7, 7]))  # O_S of source 1
    2
    """

    @staticmethod
    @abstractmethod
    def score(source: SourceParameters, s: int, r: int, d: int) -> float:
        """How urgent it is that a source with these ages sends. At 0 or below, it stays silent."""

    forwards = staticmethod(should_forward)
    """Whether a chosen source sends by its relay. It takes what `score` takes."""

    def _play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        self._loop(ages, realisations, coins, actions)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_loop"}

    @cached_property
    def _loop(self) -> CompiledLoop:
        sources = parameters_by_source(self.system)
        rules = (self.score, self.forwards)
        if rules in _KEPT_ON_DISK:
            return partial(_KEPT_ON_DISK[rules], as_records(sources))
        self._check_score(sources[0])
        try:
            return _compile_anew(*rules, as_records(sources))
        except Exception as error:  # numba's refusals are of many kinds
            warnings.warn(_why_slow(type(self).__name__, error), RuntimeWarning, stacklevel=2)
            return partial(_loop_for(*rules), sources)

    def _check_score(self, source: SourceParameters) -> None:
        """One call as plain Python, where a slip has a plain traceback."""
        name = type(self).__name__
        try:
            inspect.signature(self.score).bind(source, *START)
        except TypeError:
            raise ValueError(f"{name}.score must take (source, s, r, d), under @staticmethod") from None
        score = self.score(source, *START)
        if not isinstance(score, Real | np.bool_):
            raise ValueError(f"{name}.score must return a number, got {score!r:.80} at the ages {START}")


def parameters_by_source(network: Network) -> list[SourceParameters]:
    return [
        SourceParameters(
            weight=weight,
            p=relay.p,
            p_sd=relay.p_sd,
            p_sr=relay.p_sr,
            p_rd=relay.p_rd,
            transmit_cost=relay.transmit_cost,
            uses_relay=relaying_helps(relay),
            q=deliveries_per_transmission(relay),
        )
        for relay, weight in zip(map(check_relay, network.sources), network.weights, strict=True)
    ]


def as_records(sources: list[SourceParameters]) -> np.ndarray:
    """The same as an array, whose entries compiled code reads by the same names."""
    return np.array(sources, list(SourceParameters.__annotations__.items()))


_KEPT_ON_DISK: dict[tuple[Rule, Rule], Callable[..., None]] = {}


def keep_on_disk(*kinds: type[Scheduler]) -> None:
    """For the schedulers of this package alone, whose source files the disk cache watches."""
    for kind in kinds:
        loop = _loop_for(inlined(kind.score), inlined(kind.forwards))
        loop.__qualname__ = f"{kind.__name__}.loop"  # which names its cache file
        _KEPT_ON_DISK[kind.score, kind.forwards] = compiled(loop)


def _compile_anew(score: Rule, forwards: Rule, records: np.ndarray) -> CompiledLoop:
    rules = [numba.njit(getattr(rule, "py_func", rule), boundscheck=True) for rule in (score, forwards)]
    loop = partial(numba.njit(_loop_for(*rules), nogil=True), records)
    no_slots = [np.zeros((0, 0), kind) for kind in (np.int64, np.uint8, np.float64, np.int64)]
    loop(*no_slots)  # compiles now, where a failure can be told from an error in the rule
    return loop


def _why_slow(name: str, error: Exception) -> str:
    lines = [line for line in str(error).splitlines() if line.strip() and "Failed in" not in line]
    reason = lines[0] if lines else type(error).__name__
    return (
        f"{name} runs as plain Python, far slower, since numba cannot compile it: {reason:.200} "
        "(a rule compiles if it is a @staticmethod that uses only numbers, math, NumPy and functions under @numba.njit)"
    )


def _loop_for(score: Rule, forwards: Rule) -> Callable[..., None]:
    def loop(
        sources: Sequence[SourceParameters], ages: Ages, realisations: Realisations, coins: Floats, actions: Actions
    ) -> None:
        best = np.empty(actions.shape[1])
        for slot in range(len(actions)):
            row = ages[slot]
            chosen = actions[slot]
            clear_ranking(best, chosen, 0.0, silence(len(sources)))
            to_beat = 0.0
            for i in range(len(sources)):
                s, r, d = ages_of(row, i)
                urgency = float(score(sources[i], s, r, d))
                if urgency > to_beat:
                    route = O_R if forwards(sources[i], s, r, d) else O_S
                    rank(best, chosen, urgency, transmission(i, route), TIE)
                    to_beat = TIE * best[-1]
                elif math.isnan(urgency):
                    raise ValueError("a scheduler's score must be a number, but it returned NaN")
            if len(realisations):
                advance_relays(row, chosen, realisations[slot], ages[slot + 1])

    return loop
