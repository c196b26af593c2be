"""Refuses a policy whose answer depends on more than the present state.

`evaluate` and `simulate` ask about each state once, in any order, so a memory would give them a wrong number. The
probes here repeat identical calls, which a function of the state answers identically, down to its rounding. Each looks
for one kind of memory. They are a search and no proof.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import NotMemorylessError
from aoi_gym.model import START, Flags, Source, States, System, advance, pick
from aoi_gym.policies.answers import Answer, are_probabilities, as_probabilities

USE_MEASURE = (
    "score it with aoi_gym.measure(system, agent) or measure(env, agent), "
    "or inside your own loop with aoi_gym.wrappers.RecordGap"
)

_REPEATS = 48  # outlasts a count of up to this many slots
_KINDS = 6  # states that are asked about again and again
_REPEATED_ROWS = 64  # in the batch that is
_SOURCES_IN_A_BATCH = 2000  # of all its rows together, so that a large network costs no more than a small one
_FEWEST_ROWS = 8
_SINGLE_ROWS = 128  # that are also asked about alone
_WALK = 6 * _REPEATS  # slots of a custom source's random walk

_ROUNDING = 1e-6  # of a probability, between identical calls
_ROUNDING_ACROSS_BATCHES = 2e-2  # a neural net sums in another order in a batch of another size, perhaps in 16 bits
_NEAR_TIES = 0.03  # the share of states in which that may tip its choice

Ask = Callable[[States], Answer]


class Examples(NamedTuple):
    """States to probe with."""

    many: States
    kinds: States
    """A few that are as unlike as possible."""
    run: States
    """Consecutive slots: an outage, and then slots of every kind."""


def require_memoryless(ask: Ask, system: System) -> None:
    rng = np.random.default_rng(0)
    many, kinds, run = _examples_for(system, rng)
    first = ask(many)
    _probe_counters(ask, many, kinds)
    _probe_last_slot(ask, kinds, rng)
    _probe_history(ask, run)
    _require_same(first, ask(many))
    _probe_rest_of_batch(ask, many, first, rng)


def _probe_counters(ask: Ask, many: States, kinds: States) -> None:
    """A counter for each row shows in a batch that is repeated, and one for all rows in a single row that is."""
    batch = many[:: 1 + len(many) // _REPEATED_ROWS]
    for states in (batch, *kinds[: _KINDS // 2, None]):
        answer = ask(states)
        for _ in range(_REPEATS):
            _require_same(answer, ask(states))


def _probe_last_slot(ask: Ask, kinds: States, rng: np.random.Generator) -> None:
    """A memory of the last observation or action shows when a state is met after different ones."""
    answers = [ask(state[None]) for state in kinds]
    for kind in rng.integers(len(kinds), size=_REPEATS):
        _require_same(answers[kind], ask(kinds[kind][None]))


def _probe_history(ask: Ask, run: States) -> None:
    """A memory that follows the ages, to count the failures for example, shows when a run is played backwards."""
    answers = [ask(state[None]) for state in run]
    for state, answer in zip(run[::-1], answers[::-1], strict=True):
        _require_same(answer, ask(state[None]))


def _probe_rest_of_batch(ask: Ask, many: States, answers: Answer, rng: np.random.Generator) -> None:
    """Asks about the older half of a batch in another order, and about some of its rows alone."""
    older_half = np.argsort(-many.sum(axis=1), kind="stable")[: len(many) // 2]
    changed_in_half = _differs(answers[older_half], ask(many[older_half]), _ROUNDING_ACROSS_BATCHES).mean()
    singles = rng.permutation(len(many))[:_SINGLE_ROWS, None]
    changed_alone = sum(_differs(answers[row], ask(many[row]), _ROUNDING_ACROSS_BATCHES).item() for row in singles)
    if changed_in_half > _NEAR_TIES or changed_alone > 1 + _NEAR_TIES * len(singles):
        raise NotMemorylessError(
            "the policy's answer for a state depends on the other states in the batch, as with batch normalisation "
            f"in training mode or a memory for each row; call eval() on a network, or {USE_MEASURE}"
        )


def _require_same(one: Answer, other: Answer) -> None:
    if one.tobytes() != other.tobytes() and _differs(one, other, _ROUNDING).any():
        raise NotMemorylessError(
            f"the policy answered differently for the same state, so it has a memory or tosses coins; {USE_MEASURE}. "
            "A randomised policy can instead return action probabilities, and a network with dropout needs eval()"
        )


def _differs(one: Answer, other: Answer, tolerance: float) -> Flags:
    """For each row."""
    if are_probabilities(one) != are_probabilities(other):
        choices = one.shape[-1] if are_probabilities(one) else other.shape[-1]
        one = as_probabilities(one, choices)
        other = as_probabilities(other, choices)
    return np.abs(one - other).reshape(len(one), -1).max(axis=1) > tolerance


def _examples_for(system: System, rng: np.random.Generator) -> Examples:
    """The sources' own examples, side by side."""
    own = [_relay_examples() if source.is_relay else _walked_examples(source) for source in system.sources]
    if len(own) == 1:
        return own[0]
    rows = max(_SOURCES_IN_A_BATCH // len(own), _FEWEST_ROWS)
    return Examples(
        many=np.hstack([each.many[rng.integers(len(each.many), size=rows)] for each in own]),
        kinds=np.hstack([each.kinds for each in own]),
        run=np.hstack([each.run for each in own]),
    )


@cache
def _relay_examples() -> Examples:
    """The same states serve every relay, which spares a network of a thousand different ones a thousand walks."""
    grid = np.indices((4, 12, 12)).reshape(len(START), -1).T + START
    s, r, d = grid.T
    # R has news, the same news as S, old news or none; R is stale; D is up to date.
    kinds = [(0, 1, 6), (2, 2, 5), (0, 9, 11), (0, 4, 4), (1, 7, 3), (3, 3, 3)]

    rng = np.random.default_rng(0)
    run = [kinds[0]]
    for slot in range(2 * _REPEATS):
        action, arrival = rng.integers(2, size=2)
        links_up = rng.integers(2, size=3)
        if slot < _REPEATS:
            links_up[:] = 0
        run.append(advance(*run[-1], action, arrival, *links_up)[:3])
    return Examples(grid[(s <= r) & (s <= d)], np.array(kinds), np.array(run))


@lru_cache(maxsize=64)
def _walked_examples(source: Source) -> Examples:
    """States that the source can reach, since a policy need not know any others."""
    rng = np.random.default_rng(0)
    walk = np.array(_random_walk(source, source.start, _WALK, rng))

    # The outage begins where the agent has the most transmissions to choose from, and so would use a memory.
    choices = source.useful_actions(walk)[:, :-1].sum(axis=1)
    outage = [tuple(walk[choices.argmax()].tolist())]
    silence = len(source.actions) - 1
    for _ in range(_REPEATS):
        outage.append(max(source.outcomes(outage[-1], silence), key=lambda outcome: outcome.cost).state)
    run = np.array(outage + _random_walk(source, outage[-1], _REPEATS, rng)[1:])

    by_choices = np.argsort(-choices, kind="stable")
    kinds = walk[by_choices[np.linspace(0, len(walk) - 1, _KINDS).astype(int)]]
    return Examples(walk, kinds, run)


def _random_walk(source: Source, start: tuple[int, ...], slots: int, rng: np.random.Generator) -> list[tuple[int, ...]]:
    states = [start]
    for _ in range(slots):
        action = int(rng.integers(len(source.actions)))
        states.append(pick(source.outcomes(states[-1], action), rng.random()).state)
    return states
