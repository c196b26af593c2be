"""A Stable-Baselines3 callback that shows in TensorBoard how far training is from the optimum."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import TensorBoardOutputFormat
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from aoi_agents.protocols import RPAoR, SPAoR
from aoi_agents.reporting.decision_map import decisions, draw_decisions, legend_entries
from aoi_agents.scoring import exact_score, optimum
from aoi_gym import Action, RelaySystem

__all__ = ["AoICallback"]

_REPORTS, _SCORES_PER_PICTURE = 100, 5
_TIME_SHARE = 0.06  # of the run, for exact scores and pictures
_LINES = ("agent", "sp", "rp", "optimum")
_MODEL_SETTINGS = ("learning_rate", "gamma", "batch_size", "n_envs", "n_steps", "n_epochs", "buffer_size", "seed")


class AoICallback(BaseCallback):
    """`model.learn(steps, callback=AoICallback())`. It only observes, so the weights are the same without it.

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
        self._own_writer: SummaryWriter | None = None
        self.seconds_spent = 0.0
        """The time that the callback has taken in the last `learn`."""

    def close(self) -> None:
        if self._own_writer:
            self._own_writer.close()
            self._own_writer = None

    def _on_training_start(self) -> None:
        self._started = time.perf_counter()
        self._system, self._writer = self._find_system(), self._find_writer()
        self._scored = self.model if self._policy is None else self._policy
        self._best = optimum(self._system)
        self._baselines = {
            "sp": exact_score(self._system, SPAoR(), 1e-7),
            "rp": exact_score(self._system, RPAoR(), 1e-7),
        }
        if self._best:
            self._baselines["optimum"] = {"average_aoi": self._best.average_aoi, "gap_percent": 0.0}
        charts = {"average AoI": "average_aoi", "gap to the optimum (%)": "gap_percent"}
        self._writer.add_custom_scalars(
            {"Exact": {title: ["Multiline", [f"{tag}/{line}" for line in _LINES]] for title, tag in charts.items()}}
        )
        self._interval = max((self.model._total_timesteps - self.model.num_timesteps) // _REPORTS, 1)
        self._scores, self._scoring_seconds = 0, 0.0
        self._losses: dict[str, float] = {}
        self._begin_window()
        self.seconds_spent = time.perf_counter() - self._started

    def _on_rollout_start(self) -> None:
        """The losses are there after an update, until the model's logger next clears them."""
        logged = self.logger.name_to_value
        self._losses |= {name.removeprefix("train/"): logged[name] for name in logged if name.endswith("loss")}

    def _on_step(self) -> bool:
        began = time.perf_counter()
        self._age_sum += sum([info["aoi"] for info in self.locals["infos"]])
        self._action_counts += np.bincount(np.ravel(self.locals["actions"]), minlength=3)
        if self.num_timesteps - self._window_step >= self._interval:
            self._report_training()
            if self._scoring_seconds <= _TIME_SHARE * (began - self._started):
                self._report_exact(with_picture=self._scores % _SCORES_PER_PICTURE == 0)
                self._scoring_seconds += time.perf_counter() - began
        self.seconds_spent += time.perf_counter() - began
        return True

    def _on_training_end(self) -> None:
        began = time.perf_counter()
        self._on_rollout_start()  # PPO never logs its last update
        self._report_training()
        self._report_hyperparameters(self._report_exact(with_picture=True))
        self._writer.flush()
        self.close()
        self.seconds_spent += time.perf_counter() - began

    def _find_system(self) -> RelaySystem:
        systems = set(self.training_env.get_attr("system")) if self.training_env.has_attr("system") else set()
        if len(systems) != 1:
            raise ValueError("AoICallback needs a model that trains on AoIRelay-v0, with the same system in every env")
        return systems.pop()

    def _find_writer(self) -> SummaryWriter:
        if self._log_dir is not None:
            # After a resume, TensorBoard then hides what the earlier process logged past its last checkpoint.
            purge = self.model.num_timesteps + 1 if self.model.num_timesteps else None
            self._own_writer = SummaryWriter(os.fspath(self._log_dir), purge_step=purge, flush_secs=2)
            return self._own_writer
        for output in self.logger.output_formats:
            if isinstance(output, TensorBoardOutputFormat):
                return output.writer
        raise ValueError('AoICallback has nowhere to write: give it a folder, or the model tensorboard_log="logs"')

    def _begin_window(self) -> None:
        self._window_step, self._window_time = self.model.num_timesteps, time.perf_counter()
        self._age_sum, self._action_counts = 0, np.zeros(3, np.int64)

    def _log(self, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            self._writer.add_scalar(tag, float(value), self.model.num_timesteps)

    def _report_training(self) -> None:
        self._log({f"losses/{name}": value for name, value in self._losses.items()})
        if steps := self._action_counts.sum():
            self._log({f"action_share/{action.name}": self._action_counts[action] / steps for action in Action})
            speed = steps / (time.perf_counter() - self._window_time)
            self._log({"training/average_aoi": self._age_sum / steps, "training/steps_per_second": speed})
        self._begin_window()

    def _report_exact(self, with_picture: bool) -> dict[str, float]:
        score = exact_score(self._system, self._scored, tolerance=1e-6)
        for line, values in {"agent": score, **self._baselines}.items():
            self._log({f"{tag}/{line}": values[tag] for tag in ("average_aoi", "gap_percent")})
        self._log({"training/stops_delivering": math.isinf(score["average_aoi"])})
        if with_picture:
            self._writer.add_image("decision_map", self._picture(), self.model.num_timesteps, dataformats="HWC")
        self._scores += 1
        return score

    def _picture(self) -> NDArray[np.uint8]:
        policies = {"learned": self._scored} | ({"optimal": self._best.policy} if self._best else {})
        figure = Figure((6.4, 3.7), dpi=90)
        figure.subplots_adjust(0.09, 0.22, 0.98, 0.92, wspace=0.25)
        for axes, (name, policy) in zip(figure.subplots(1, 2), policies.items(), strict=False):
            draw_decisions(axes, decisions(self._system, policy), rf"{name}, at $\Delta_S = 0$")
        figure.legend(handles=legend_entries(), loc="lower center", ncols=3, frameon=False)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3]

    def _report_hyperparameters(self, score: dict[str, float]) -> None:
        own = {name: getattr(self.model, name, None) for name in _MODEL_SETTINGS}
        shown = self._hyperparameters or {"algorithm": type(self.model).__name__, **asdict(self._system), **own}
        plain = {
            name: value if type(value) in (int, float, bool) else str(value)
            for name, value in shown.items()
            if value is not None
        }
        final = {f"final/{name}": score[name] for name in ("gap_percent", "average_aoi")}
        for summary in hparams(plain, final):  # `add_hparams` would start a run of its own
            self._writer._get_file_writer().add_summary(summary)
        self._log(final)
