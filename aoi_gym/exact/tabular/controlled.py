"""A source under a fixed policy is again a source, with one action. So the solver's tables serve to evaluate it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from aoi_gym.exact.tabular.excursions import Probabilities
from aoi_gym.exact.tabular.moves import State, as_tuples
from aoi_gym.exact.tabular.table import Explorer
from aoi_gym.model import Flags, Outcome, Source, States

_REMEMBERED_ANSWERS = 50_000  # several times what the checks of one table ask for


class Controlled(Source):
    """Its outcomes are those of the policy's actions, each weighted by its probability.

    Attributes:
        plain: The source itself.
        policy: From whole states to probabilities.
        counts_sends: Whether a slot costs 1 for each action but the last, in place of the rule's cost.
    """

    actions = ("the policy's",)
    hidden = ()
    is_relay = False

    def __init__(self, plain: Source, policy: Probabilities, counts_sends: bool = False) -> None:
        self.plain = plain
        self.policy = policy
        self.counts_sends = counts_sends
        self.fields = plain.fields
        self.start = plain.start
        self.ages = plain.ages
        self._answers: dict[State, list[float]] = {}

    def ask_ahead(self, states: Sequence[State]) -> None:
        """Asks the policy about these states in one call, which for a neural net takes little longer than one."""
        if len(self._answers) > _REMEMBERED_ANSWERS:
            self._answers.clear()
        if new := [state for state in states if state not in self._answers]:
            self._answers.update(zip(new, self.policy(np.array(new, np.int64)).tolist(), strict=True))

    def probabilities(self, state: State) -> list[float]:
        if state not in self._answers:
            self.ask_ahead([state])
        return self._answers[state]

    def outcomes(self, state: State, action: int) -> Sequence[Outcome]:
        return self._mixed(state, self.plain.outcomes)

    def outcomes_once(self, state: State, action: int) -> Sequence[Outcome]:
        return self._mixed(state, self.plain.outcomes_once)

    def _mixed(self, state: State, outcomes_of: Callable[[State, int], Sequence[Outcome]]) -> Sequence[Outcome]:
        probabilities = self.probabilities(state)
        if 1 in probabilities and not self.counts_sends:
            return outcomes_of(state, probabilities.index(1))
        silence = len(self.plain.actions) - 1
        return [
            Outcome(probability * chance, after, float(chosen != silence) if self.counts_sends else cost)
            for chosen, probability in enumerate(probabilities)
            if probability > 0
            for chance, after, cost in outcomes_of(state, chosen)
        ]

    def useful_actions(self, states: States) -> Flags:
        return np.ones((len(states), 1), np.bool_)

    def description(self) -> dict[str, Any]:
        return self.plain.description()

    def check_state(self, value: object) -> State:
        return self.plain.check_state(value)

    def observation_bounds(self, cap: int | None) -> tuple[Sequence[float], Sequence[float]]:
        return self.plain.observation_bounds(cap)


class ControlledExplorer(Explorer):
    """Asks the policy about a whole batch of states at once."""

    source: Controlled

    def outcomes_of(self, states: States) -> Iterable[Sequence[Outcome]]:
        self.source.ask_ahead(as_tuples(states))
        return super().outcomes_of(states)
