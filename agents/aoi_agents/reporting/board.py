"""Where a training run and its baselines are written."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.logger import TensorBoardOutputFormat
from torch.utils.tensorboard import summary

from aoi_gym.support import EventLog, checks

_CHARTS = {
    "Gap (%)": "gap_percent/agent",
    "Average AoI": "average_aoi/agent",
    "Gap while training (%)": "training/gap_percent",
}


class Board:
    """TensorBoard colours by run, so each baseline is a run of its own, in a folder inside the agent's."""

    def __init__(self, model: Any, log_dir: str | os.PathLike[str] | None) -> None:
        self._model, self._first_step = model, model.num_timesteps
        self._baselines: dict[str, EventLog] = {}
        outputs = [each for each in model.logger.output_formats if isinstance(each, TensorBoardOutputFormat)]
        # Made in any case, as that hides what the model's own log holds past the step from which it resumes.
        models_own = [
            EventLog(Path(each.writer.log_dir), self._first_step, each.writer.file_writer) for each in outputs
        ]
        if log_dir is None and not models_own:
            raise ValueError('AoICallback has nowhere to write: give it a folder, or the model tensorboard_log="logs"')
        self.is_models_own = log_dir is None
        self.run = models_own[0] if log_dir is None else EventLog(checks.path(log_dir), self._first_step)
        self.run.add(summary.custom_scalars({"AoI": {title: ["Multiline", [tag]] for title, tag in _CHARTS.items()}}))

    def scalars(self, values: Mapping[str, float]) -> None:
        self.run.scalars(values, self._model.num_timesteps)

    def baseline(self, name: str, values: Mapping[str, float]) -> None:
        if name not in self._baselines:
            self._baselines[name] = EventLog(self.run.folder / name, self._first_step)
        self._baselines[name].scalars(values, self._model.num_timesteps)

    def picture(self, tag: str, pixels: NDArray[np.uint8]) -> None:
        self.run.add(summary.image(tag, pixels, dataformats="HWC"), self._model.num_timesteps)

    def close(self) -> None:
        for log in (*self._baselines.values(), *([] if self.is_models_own else [self.run])):
            log.close()
