"""The charts of the deterministic policy: its score, and on one relay a map of its decisions."""

import math
import time
from collections.abc import Callable

from stable_baselines3.common.base_class import BaseAlgorithm

from aoi_agents import registry
from aoi_agents.reporting import pictures, tags
from aoi_agents.reporting.baselines import baselines_of
from aoi_agents.reporting.board import Board
from aoi_agents.reporting.schedule import ScoreSchedule
from aoi_agents.scoring import Score, known_reference, score
from aoi_gym import ConvergenceError
from aoi_gym.model import System
from aoi_gym.policies.sb3.internals import planned_steps, updates_made


class PolicyCharts:
    """`tell_why_not` is given the reason whenever the policy gets no score."""

    def __init__(self, model: BaseAlgorithm, policy: object, board: Board, tell_why_not: Callable[[str], None]) -> None:
        self.schedule = ScoreSchedule(model.num_timesteps, planned_steps(model))
        self._model = model
        self._policy = policy
        self._board = board
        self._tell_why_not = tell_why_not
        self._updates_at_score: int | None = None
        self._is_refused = False

    def refuse(self, reason: str) -> None:
        """There are no more scores in this run."""
        self._is_refused = True
        self._tell_why_not(reason)

    def is_due(self, training_seconds: float) -> bool:
        has_learned = updates_made(self._model) != self._updates_at_score
        return has_learned and self.schedule.is_due(self._model.num_timesteps, training_seconds)

    def add_score(self, system: System | None, with_map: bool) -> Score:
        """`system` is None if the environments differ. The result is all NaN where there is no score."""
        # First, so that the time of loading the exact engine is not taken for that of a score.
        protocols = _protocols_points(system)

        began = time.thread_time()
        result = self._score(system)
        self.schedule.note_score(self._model.num_timesteps, time.thread_time() - began)
        self._updates_at_score = updates_made(self._model)
        if system is None or result is None:
            return Score()

        points = tags.of_policy(tags.known_values(system, result))
        if not math.isnan(result.average_cost):
            points["training/stops_delivering"] = math.isinf(result.average_cost)
        self._board.scalars(points | protocols)
        if with_map and _is_one_source(system) and system.layout.relays_only:
            self._draw_decisions(system)
        return result

    def _score(self, system: System | None) -> Score | None:
        if system is None:
            self._tell_why_not("the environments have different systems")
        elif not self._is_refused:
            try:
                return score(system, self._policy, quick=True)
            except (ValueError, ConvergenceError) as error:
                self.refuse(str(error))
        return None

    def _draw_decisions(self, relay: System) -> None:
        policies = {"learned": self._policy}
        if known_reference(relay):
            policies["optimal"] = registry.find("optimal").make(relay)
        self._board.picture("decision_map", pictures.decision_maps(relay, policies))


def _is_one_source(system: System) -> bool:
    return registry.baseline_role(system) is registry.Role.PROTOCOL


def _protocols_points(system: System | None) -> tags.Points:
    """On one source the baselines also stand in the agent's own run, as `average_aoi/sp` and so on."""
    points: tags.Points = {}
    if system is not None and _is_one_source(system):
        for name, _, values in baselines_of(system):
            points |= {f"{quantity}/{name}": value for quantity, value in values.items()}
    return points
