"""Tells rules apart by what they do. The text of a rule would not serve: it may read a parameter from anywhere."""

import hashlib
import random
from collections.abc import Iterator

from aoi_gym.model.custom.rule import Rule, State
from aoi_gym.model.system import Outcome, pick

Sample = list[tuple[State, int, tuple[Outcome, ...]]]
"""Some states and actions, each with its outcomes."""

# Together these keep a fingerprint to about a second.
_NEAR_OUTCOMES = 50_000
_WALK_OUTCOMES = 10_000
_WALK_SLOTS = 2_000
_DIGITS = 12  # of a chance or a cost that count; the last ones may differ between machines


def walk(rule: Rule, start: State, slots: int, only_action: int | None = None, *, evenly: bool = True) -> Sample:
    """A repeatable walk from the start, with random actions or one alone. With `evenly`, all outcomes are as likely.

    It ends early where the rule fails, which is reported to whoever really gets there.
    """
    draw = random.Random(0).random
    sample: Sample = []
    state = start
    seen = 0
    while len(sample) < slots and seen < _WALK_OUTCOMES:
        action = int(draw() * len(rule.actions)) if only_action is None else only_action
        outcomes = _tried(rule, state, action)
        if not outcomes:
            break
        sample.append((state, action, outcomes))
        seen += len(outcomes)
        state = outcomes[int(draw() * len(outcomes))].state if evenly else pick(outcomes, draw()).state
    return sample


def fingerprint(rule: Rule, start: State) -> str:
    """A digest of the outcomes in the states nearest to the start, and along long walks away from it."""
    sample = list(_nearest(rule, start))
    sample += walk(rule, start, _WALK_SLOTS, evenly=False)
    for only_action in (None, *range(len(rule.actions))):
        sample += walk(rule, start, _WALK_SLOTS, only_action)
    digest = hashlib.sha256()
    for state, action, outcomes in sample:
        rounded = [(f"{chance:.{_DIGITS}g}", after, f"{cost:.{_DIGITS}g}") for chance, after, cost in outcomes]
        digest.update(repr((state, action, rounded, rule.useful_actions(state))).encode())
    return digest.hexdigest()[:16]


def _nearest(rule: Rule, start: State) -> Iterator[tuple[State, int, tuple[Outcome, ...]]]:
    """A breadth-first search."""
    queue = [start]
    met = {start}
    seen = 0
    for state in queue:
        for action in range(len(rule.actions)):
            outcomes = _tried(rule, state, action)
            yield state, action, outcomes
            seen += len(outcomes)
            for outcome in outcomes:
                if outcome.state not in met:
                    met.add(outcome.state)
                    queue.append(outcome.state)
        if seen > _NEAR_OUTCOMES:
            return


def _tried(rule: Rule, state: State, action: int) -> tuple[Outcome, ...]:
    try:
        return rule.outcomes(state, action)
    except Exception:  # the user's code can raise anything, such as an overflow at an age that no agent reaches
        return ()
