"""Where a training run is written."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import TensorBoardOutputFormat
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, is_vecenv_wrapped
from torch.utils.tensorboard import summary

from aoi_agents.reporting import tags
from aoi_agents.reporting.pictures import Pixels
from aoi_gym.support import EventLog, checks


class Board:
    """Writes into `log_dir`, or else into the model's own log, always at the model's present step."""

    def __init__(self, model: BaseAlgorithm, log_dir: str | os.PathLike[str] | None) -> None:
        self._model = model
        self._is_models_own = log_dir is None
        # Opened in any case, as that hides what the model's own log holds past the step from which it resumes.
        models_own = [
            EventLog(Path(output.writer.log_dir), model.num_timesteps, output.writer.file_writer)
            for output in model.logger.output_formats
            if isinstance(output, TensorBoardOutputFormat)
        ]
        if log_dir is not None:
            self.log = EventLog(checks.path(log_dir), model.num_timesteps)
        elif models_own:
            self.log = models_own[0]
        else:
            raise ValueError('AoICallback has nowhere to write: give it a folder, or the model tensorboard_log="logs"')

    def has_episode_rewards(self, env: VecEnv) -> bool:
        """Whether the model itself writes `rollout/ep_rew_mean` here."""
        return self._is_models_own and (is_vecenv_wrapped(env, VecMonitor) or any(env.env_is_wrapped(Monitor)))

    def lay_out(self, quantities: Sequence[str]) -> None:
        """The Custom Scalars tab."""
        charts = {tags.TITLES[quantity]: ["Multiline", [f"{quantity}/agent"]] for quantity in quantities}
        charts["Gap while training (%)"] = ["Multiline", ["training/gap_percent"]]
        self.log.add(summary.custom_scalars({"Overview": charts}))

    def scalars(self, points: Mapping[str, float]) -> None:
        self.log.scalars(points, self._model.num_timesteps)

    def picture(self, tag: str, pixels: Pixels) -> None:
        self.log.add(summary.image(tag, pixels, dataformats="HWC"), self._model.num_timesteps)

    def close(self) -> None:
        if not self._is_models_own:
            self.log.close()
