"""A Stable-Baselines3 callback that shows in TensorBoard how far training is from the optimum."""

import os
from collections.abc import Mapping

from aoi_agents.reporting.charted_run import ChartedRun  # first, as it makes matplotlib safe to import

# isort: split
from stable_baselines3.common.callbacks import BaseCallback

__all__ = ["AoICallback"]


class AoICallback(BaseCallback):
    """Charts the gap of a Stable-Baselines3 model in TensorBoard, beside the baselines.

    It takes any of our environments, inside any wrappers. It only observes, so the weights are the same without it.
    It notes the system on the model, so that `aoi-gym evaluate` finds it in the saved file.

    Args:
        log_dir: Where to write. By default, to the model's own `tensorboard_log`.
        policy: What to score. By default, the model's deterministic policy.
        hyperparameters: What to show in the HParams tab. By default, the system and the model's main settings.
        baselines: Whether each baseline gets a run inside this one. Of several runs on one system, one needs them.

    Raises:
        ValueError: When training starts, if there is nowhere to write or the environment is not one of ours.

    >>> import tempfile
    >>> from stable_baselines3 import PPO
    >>> from aoi_agents import SPAoR
    >>> model = PPO("MlpPolicy", "aoi_gym:AoIRelay-v0", n_steps=64, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model = model.learn(64, callback=AoICallback(folder, policy=SPAoR()))
    ...     print(sorted(name for name in os.listdir(folder) if not name.startswith("events")))
    ['Optimum', 'RP-AoR', 'SP-AoR']
    """

    _run: ChartedRun

    def __init__(
        self,
        log_dir: str | os.PathLike[str] | None = None,
        *,
        policy: object = None,
        hyperparameters: Mapping[str, object] | None = None,
        baselines: bool = True,
    ) -> None:
        super().__init__()
        self._log_dir = log_dir
        self._policy = policy
        self._hyperparameters = hyperparameters
        self._has_baseline_runs = baselines
        self._has_started = False

    @property
    def seconds_spent(self) -> float:
        """The time that the callback has taken in the last `learn`."""
        return self._run.stopwatch.seconds if self._has_started else 0.0

    def close(self) -> None:
        """Stops following the environment. The end of `learn` does so too, but an exception in it does not."""
        if self._has_started:
            self._run.close()

    def _on_training_start(self) -> None:
        self.close()
        policy = self.model if self._policy is None else self._policy
        self._run = ChartedRun(self.model, self.training_env, self._log_dir, policy, self._has_baseline_runs)
        self._has_started = True

    def _on_rollout_start(self) -> None:
        self._run.after_update()

    def _on_step(self) -> bool:
        self._run.after_step()
        return True

    def _on_training_end(self) -> None:
        self._run.finish(self._hyperparameters)
        self.close()
