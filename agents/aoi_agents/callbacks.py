"""A Stable-Baselines3 callback that shows in TensorBoard how far training is from the optimum."""

import math
import os
import time
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from aoi_agents.reporting import hparams, pictures  # first, as it makes matplotlib safe to import
from aoi_agents.reporting.baselines import SHORT_NAMES, baselines
from aoi_agents.reporting.board import Board
from aoi_agents.reporting.timing import Allowance
from aoi_agents.reporting.window import Window
from aoi_agents.scoring import Score, score
from aoi_agents.storage import describe
from aoi_gym import Network
from aoi_gym.envs import Watcher

# isort: split
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecMonitor, is_vecenv_wrapped

from aoi_agents.sb3_internals import planned_steps

__all__ = ["AoICallback"]

_REPORTS, _SCORES_PER_PICTURE = 100, 5
_SCORING_SHARE, _WATCHING_SHARE = 0.04, 0.04  # of the run's time
_QUANTITIES = ("average_aoi", "gap_percent")


class AoICallback(BaseCallback):
    """`model.learn(steps, callback=AoICallback())`. It only observes, so the weights are the same without it.

    It notes the system on the model, so that `aoi-gym evaluate` finds it in the saved file.

    Args:
        log_dir: Where to write. By default, to the model's own `tensorboard_log`.
        policy: What to score. By default, the model's deterministic policy.
        hyperparameters: What to show in the HParams tab. By default, the system and the model's main settings.
    """

    def __init__(
        self,
        log_dir: str | os.PathLike[str] | None = None,
        *,
        policy: Any = None,
        hyperparameters: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self._log_dir, self._policy, self._hyperparameters = log_dir, policy, hyperparameters
        self._allowances: tuple[Allowance, ...] = ()
        self._refused = False

    @property
    def seconds_spent(self) -> float:
        """The time that the callback has taken in the last `learn`."""
        return sum(each.seconds for each in self._allowances)

    def close(self) -> None:
        if hasattr(self, "_board"):
            self._board.close()

    def _on_training_start(self) -> None:
        self._allowances = Allowance(_SCORING_SHARE), Allowance(_WATCHING_SHARE), Allowance(1)
        self._scoring, self._watching, self._rest = self._allowances
        with self._rest.spending():
            self._watcher, self._ended = Watcher(self.training_env.unwrapped), 0
            self._window, self._board = Window(self._watcher), Board(self.model, self._log_dir)
            self._lines = baselines(system) if (system := self._window.system) else {}
            monitored = is_vecenv_wrapped(self.training_env, VecMonitor) or any(
                self.training_env.env_is_wrapped(Monitor)
            )
            self._model_logs_episodes = monitored and self._board.is_models_own
            self._interval = max((planned_steps(self.model) - self.model.num_timesteps) // _REPORTS, 1)
            self._scores, self._losses = 0, dict[str, float]()
            self._reported_at = self.model.num_timesteps, time.perf_counter()

    def _on_rollout_start(self) -> None:
        """The losses are there after an update, until the model's logger next clears them."""
        logged = self.logger.name_to_value
        self._losses |= {
            f"losses/{name.removeprefix('train/')}": logged[name] for name in logged if name.endswith("loss")
        }

    def _on_step(self) -> bool:
        self._ended += int(np.count_nonzero(self.locals.get("dones", ())))
        # The last stretch is left to the end of training, so that no step is written twice.
        due = self._reported_at[0] + self._interval <= self.num_timesteps < planned_steps(self.model)
        if due or self._watching.is_left:  # environments in other processes are slow to ask, so they are sampled
            with self._watching.spending():
                self._window.watch()
        if due:
            with self._rest.spending():
                self._report_training()
            if self._scoring.is_left:
                with self._scoring.spending():
                    self._report_score(with_picture=self._scores % _SCORES_PER_PICTURE == 0)
        return True

    def _on_training_end(self) -> None:
        with self._rest.spending():
            self._on_rollout_start()  # PPO never logs its last update
            self._report_training()
            final = self._report_score(with_picture=True)
            results = {f"final/{name}": getattr(final, name) for name in reversed(_QUANTITIES)}
            hparams.write_row(self._board.run, self._hyperparameters or self._settings(), results, self.num_timesteps)
            self.close()

    def _report_training(self) -> None:
        (step, then), now = self._reported_at, time.perf_counter()
        if values := self._window.report():
            values["training/steps_per_second"] = (self.num_timesteps - step) / (now - then)
            if self._model_logs_episodes:
                del values["rollout/ep_rew_mean"]
            for name, line in self._lines.items():
                tags = {
                    tag: getattr(line, each) for each in _QUANTITIES for tag in (f"{each}/agent", f"training/{each}")
                }
                self._board.baseline(name, tags)
        self._board.scalars(self._losses | values)
        self._watcher.check_episodes(self.num_timesteps, self._ended)
        self._reported_at = self.num_timesteps, now

    def _report_score(self, with_picture: bool) -> Score:
        system, policy = self._window.system, self.model if self._policy is None else self._policy
        self._lines, self._scores = baselines(system) if system else {}, self._scores + 1
        if system:
            # With the time at which this `learn` began, since a later one may be on another system.
            vars(self.model).update(trained_on=describe(system), trained_on_since=self.model.start_time)
        if with_picture and self._window.sources:
            self._board.picture("sources", pictures.source_bars(*self._window.sources))
        result = self._score(system, policy)
        if result is None or system is None:
            return Score()
        lines = {"agent": result} | {
            SHORT_NAMES[name]: line for name, line in self._lines.items() if name in SHORT_NAMES
        }
        values = {f"{each}/{name}": getattr(line, each) for name, line in lines.items() for each in _QUANTITIES}
        self._board.scalars(values | {"training/stops_delivering": math.isinf(result.average_aoi)})
        if with_picture and not isinstance(system, Network):
            self._board.picture("decision_map", pictures.decision_maps(system, policy))
        return result

    def _score(self, system: Any, policy: Any) -> Score | None:
        try:
            if system is None:
                raise ValueError("the environments have different systems")
            return None if self._refused else score(system, policy, quick=True)
        except ValueError as error:
            if not self._refused:
                warnings.warn(f"AoICallback goes on with training/gap_percent alone, as {error}", stacklevel=1)
            self._refused = True
            return None

    def _settings(self) -> dict[str, Any]:
        system = self._window.system
        own = {"sources": len(system)} if isinstance(system, Network) else asdict(system) if system else {}
        settings = {name: getattr(self.model, name, None) for name in hparams.MODEL_SETTINGS}
        return {"algorithm": type(self.model).__name__, **own, **settings}
