"""Trains an agent into a run folder, resumes one, and loads its agent."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from stable_baselines3.common.callbacks import BaseCallback

from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import checkpoints
from aoi_agents.learning.agent import TrainedAgent
from aoi_agents.learning.isolation import isolated
from aoi_agents.learning.models import blank_policy, build_model
from aoi_agents.learning.runs import CHECKPOINT, DESCRIPTION, TENSORBOARD, Run
from aoi_agents.learning.settings import check_seed, hyperparameters, total_steps
from aoi_agents.scoring import score
from aoi_agents.storage import claim_folder, remove_partials
from aoi_gym.model import Model, require_route
from aoi_gym.support import checks

CHECKPOINT_SECONDS = 3.0
_QUICK_SAVE_SECONDS = 0.1  # a slower save, as of a large replay buffer, is that much rarer
Progress = Callable[[int, int], None]
"""Called with the steps taken and the steps in all."""


def fit(algorithm: str, system: Model, seed: int, overrides: Mapping[str, Any] | None = None) -> TrainedAgent:
    """Trains in memory, to the same weights as `train`."""
    values = hyperparameters(algorithm, overrides, system)
    with isolated():
        model: Any = build_model(algorithm, system, check_seed(seed), values)
        model.learn(total_steps(values), log_interval=None)
    return TrainedAgent(model.policy, system)


def train(
    algorithm: str,
    system: Model,
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Trains "ppo" or "dqn" into the folder `out`. The final weights are the agent.

    With `resume`, a run that is there goes on from its last checkpoint, if its settings are the same.
    """
    run, folder = (
        Run(algorithm, system, check_seed(seed), hyperparameters(algorithm, overrides, system)),
        checks.path(out),
    )
    require_route(system, "there is nothing to learn")
    resuming = resume and (folder / DESCRIPTION).exists()
    if resuming:
        stored = Run.read(folder)
        stored.require_same_settings(run, folder)
        if stored.result is not None:
            load(folder)  # so that a damaged folder is not called finished
            return stored
        run.steps_taken = stored.steps_taken
    hint = "it holds no run to resume" if resume else "choose another, or continue its run with --resume"
    claim_folder(folder, reuse=resuming, hint=hint)
    if not resuming:
        run.write(folder)
    with _sole_writer(folder), isolated():
        _train_into(folder, run, progress)
    return run


def load(folder: str | os.PathLike[str]) -> TrainedAgent:
    run = Run.read(path := checks.path(folder))
    with isolated():
        policy = blank_policy(run.algorithm, run.system, run.hyperparameters)
        checkpoints.restore_weights(path / CHECKPOINT, policy)
    return TrainedAgent(policy, run.system)


@contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise ValueError(f"another process is training in {folder}") from error
    with lock:
        remove_partials(folder)
        yield


def _train_into(folder: Path, run: Run, progress: Progress | None) -> None:
    model: Any = build_model(run.algorithm, run.system, run.seed, run.hyperparameters)
    if run.steps_taken or (folder / CHECKPOINT).exists():
        checkpoints.restore_state(folder / CHECKPOINT, model)
    agent, keeper = TrainedAgent(model.policy, run.system), _Keeper(folder, run, progress)
    charts = AoICallback(folder / TENSORBOARD, policy=agent, hyperparameters=run.settings())
    try:
        # Stable-Baselines3 adds the steps already taken, so the schedules keep their length.
        remaining = total_steps(run.hyperparameters) - model.num_timesteps
        model.learn(remaining, [keeper, charts], log_interval=None, reset_num_timesteps=False)
    finally:
        charts.close()
    # In this order, a kill at any point leaves a folder that resumes or is finished.
    keeper.save()
    final = score(run.system, agent)
    names = ("average_aoi", "average_cost", "gap_percent", "transmit_rate" if final.gap_ci95 is None else "gap_ci95")
    run.result = {name: getattr(final, name) for name in names}
    run.write(folder)
    checkpoints.save_weights(folder / CHECKPOINT, model)


class _Keeper(BaseCallback):
    """Saves between updates, where no rollout is half done, and reports progress."""

    def __init__(self, folder: Path, run: Run, progress: Progress | None) -> None:
        super().__init__()
        self._folder, self._run, self._progress = folder, run, progress
        self._due = time.monotonic() + CHECKPOINT_SECONDS

    def save(self) -> None:
        began = time.monotonic()
        checkpoints.save_state(self._folder / CHECKPOINT, self.model)
        self._run.steps_taken = self.model.num_timesteps
        self._run.write(self._folder)
        now = time.monotonic()
        self._due = now + CHECKPOINT_SECONDS * max(1, (now - began) / _QUICK_SAVE_SECONDS)

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps and time.monotonic() >= self._due:
            self.save()

    def _on_step(self) -> bool:
        if self._progress:
            self._progress(self.num_timesteps, total_steps(self._run.hyperparameters))
        return True
