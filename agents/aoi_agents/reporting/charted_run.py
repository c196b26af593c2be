"""The charts of one call of a model's `learn`.

A *report* is made a hundred times in a run, from the slots that training has played since the last one. Now and then it
comes with a *score* of the deterministic policy, which takes far longer.
"""

import os
import warnings
from collections.abc import Mapping

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from aoi_agents.reporting import hparams, pictures, tags
from aoi_agents.reporting.baselines import Baseline, BaselineRuns, baselines_of
from aoi_agents.reporting.board import Board
from aoi_agents.reporting.policy_charts import PolicyCharts
from aoi_agents.reporting.schedule import Stopwatch
from aoi_agents.reporting.window import Window
from aoi_agents.scoring import Score
from aoi_gym import ConvergenceError
from aoi_gym.exact import Reference, reference_for
from aoi_gym.gap import Recorder
from aoi_gym.model import Floats, System
from aoi_gym.policies.sb3.internals import planned_steps

_REPORTS = 100
_FEWEST_STEPS_PER_COLLECTION = 16  # a quarter of the least that an environment's log holds
_MOST_STEPS_PER_COLLECTION = 256  # so that a change of system is noticed soon
_NUMBERS_PER_COLLECTION = 2**15  # of the states: enough to hide a collection's fixed cost, and few for the log
_SCORES_PER_PICTURE = 12  # a picture takes about three times as long as the score of one of our learners
_STEPS_TO_SEE_REPEATS = 16  # few, since another callback may later play on the same environment
_BUSY_SHARE = 0.1  # of the training time; past it, the baselines of a new system wait for the next score


class ChartedRun:
    """Follows `model` as it trains on `env`, and scores `policy`.

    Attributes:
        stopwatch: Runs during all of this, so the time for which it was stopped is that of training.
    """

    def __init__(
        self,
        model: BaseAlgorithm,
        env: VecEnv,
        log_dir: str | os.PathLike[str] | None,
        policy: object,
        has_baseline_runs: bool,
    ) -> None:
        self.stopwatch = Stopwatch()
        self._model = model
        self._looks_for_repeats = policy is model
        self._first_step = model.num_timesteps
        self._topics_warned_of: set[str] = set()

        self._systems: tuple[System, ...] = ()
        self._system: System | None = None  # None while the environments differ
        self._baselines: list[Baseline] | None = None  # None until they are known for `_system`
        self._has_baseline_runs = has_baseline_runs

        self._steps_per_report = max((planned_steps(model) - model.num_timesteps) // _REPORTS, 1)
        self._steps_uncollected = 0
        self._reported_at = model.num_timesteps
        self._seconds_at_report = 0.0
        self._losses: tags.Points = {}
        self._by_source: dict[str, Floats] = {}

        with self.stopwatch.running():
            self._board = Board(model, log_dir)
            self._window = Window()
            self._recorder = Recorder(env, self._window.add, self._reference_or_none)
            self._collect()
            self._steps_per_collection = _steps_per_collection(self._systems)
            self._board.lay_out(tags.quantities(self._recorder.systems()[0]))
            self._model_logs_rewards = self._board.has_episode_rewards(env)
            self._baseline_runs = BaselineRuns(self._board.log.folder, model.num_timesteps)
            self._policy_charts = PolicyCharts(model, policy, self._board, self._warn_of_no_score)

    def after_update(self) -> None:
        """The losses are in the model's logger from an update until it next clears them."""
        for name, value in self._model.logger.name_to_value.items():
            if name.endswith("loss"):
                self._losses[f"losses/{name.removeprefix('train/')}"] = value

    def after_step(self) -> None:
        self._steps_uncollected += 1
        if self._looks_for_repeats:
            with self.stopwatch.running():
                self._look_for_repeats()
        due_at = self._reported_at + self._steps_per_report
        # The last stretch is left to `finish`, so that no step is written twice.
        if due_at <= self._model.num_timesteps < planned_steps(self._model):
            with self.stopwatch.running():
                self._report()
                if self._policy_charts.is_due(self.stopwatch.cpu_seconds_stopped):
                    self._score(with_pictures=self._policy_charts.schedule.scores_made % _SCORES_PER_PICTURE == 0)
                self._report_baselines()
        elif self._steps_uncollected >= self._steps_per_collection:
            with self.stopwatch.running():
                self._collect()

    def finish(self, hyperparameters: Mapping[str, object] | None) -> None:
        with self.stopwatch.running():
            self.after_update()  # PPO never logs its last update
            self._report(is_last=True)
            final = self._score(with_pictures=True)
            self._report_baselines()
            settings = hyperparameters or hparams.settings_of(self._model, self._system)
            results = {f"final/{name}": getattr(final, name) for name in tags.quantities(self._systems[0])}
            hparams.write_row(self._board.log, settings, results, self._model.num_timesteps)

    def close(self) -> None:
        self._recorder.close()
        self._baseline_runs.close()
        self._board.close()

    def _collect(self) -> None:
        self._steps_uncollected = 0
        self._recorder.collect()
        systems = self._recorder.systems()
        if systems != self._systems:
            self._systems = systems
            self._system = systems[0] if len(set(systems)) == 1 else None
            self._baselines = None
            self._note_system_on_model()

    def _note_system_on_model(self) -> None:
        """With the time at which this `learn` began, since a later one may be on another system."""
        described = None if self._system is None else self._system.describe()
        vars(self._model).update(trained_on=described, trained_on_since=self._model.start_time)

    def _reference_or_none(self, system: System) -> Reference | None:
        try:
            return reference_for(system)
        except (ValueError, ConvergenceError) as error:
            self._warn_once("reference", f"AoICallback goes on without a gap, as {error}")
            return None

    def _report(self, is_last: bool = False) -> None:
        self._collect()
        points, by_source = self._window.report(is_last)
        self._by_source = by_source or self._by_source
        if self._model_logs_rewards:
            points.pop("rollout/ep_rew_mean", None)
        self._board.scalars(points | self._speed() | self._losses)
        if note := self._recorder.note_for_charts():
            self._warn_once("episodes", f"{self._window.main_chart}: {note}", RuntimeWarning)

    def _speed(self) -> tags.Points:
        """Since the last report, which this one now becomes."""
        steps = self._model.num_timesteps - self._reported_at
        seconds = self.stopwatch.seconds_stopped - self._seconds_at_report
        self._reported_at += steps
        self._seconds_at_report += seconds
        return {"training/steps_per_second": steps / seconds} if steps else {}

    def _score(self, with_pictures: bool) -> Score:
        """And the other slow things, which keep the same pace."""
        self._find_baselines()
        if with_pictures and self._by_source:
            self._board.picture("sources", pictures.source_bars(self._by_source))
        return self._policy_charts.add_score(self._system, with_pictures)

    def _look_for_repeats(self) -> None:
        """A score lets the model act in every slot, which would then be another agent than the one in training."""
        steps = self._model.num_timesteps - self._first_step
        slots = self._recorder.slots
        if slots > steps:
            self._policy_charts.refuse(
                f"a wrapper repeats actions: it played {slots:,} slots in the first {steps:,} of the model's steps. "
                "Score the model in its own wrapped environment with aoi_gym.measure(env, model)"
            )
        self._looks_for_repeats = slots <= steps < _STEPS_TO_SEE_REPEATS * self._model.n_envs

    def _find_baselines(self) -> None:
        if self._has_baseline_runs and self._system is not None:
            self._baselines = baselines_of(self._system)

    def _report_baselines(self) -> None:
        has_time = self.stopwatch.seconds <= _BUSY_SHARE * self.stopwatch.seconds_stopped
        if self._baselines is None and has_time:
            self._find_baselines()
        self._baseline_runs.write(self._baselines or [], self._model.num_timesteps)

    def _warn_of_no_score(self, reason: str) -> None:
        chart = self._window.main_chart
        self._warn_once("score", f"AoICallback goes on with {chart} alone, as {reason}")

    def _warn_once(self, topic: str, message: str, category: type[Warning] = UserWarning) -> None:
        if topic not in self._topics_warned_of:
            self._topics_warned_of.add(topic)
            warnings.warn(message, category, stacklevel=1)


def _steps_per_collection(systems: tuple[System, ...]) -> int:
    steps = _NUMBERS_PER_COLLECTION // (len(systems) * systems[0].layout.width)
    return min(max(steps, _FEWEST_STEPS_PER_COLLECTION), _MOST_STEPS_PER_COLLECTION)
