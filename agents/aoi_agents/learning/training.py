"""Trains an agent, in memory or into a run folder, and loads the agent of a run folder."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import gymnasium as gym
import torch
from filelock import FileLock, Timeout
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from aoi_agents.base import Agent
from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import checkpoints
from aoi_agents.learning.algorithms import Learners
from aoi_agents.learning.families import family_for
from aoi_agents.learning.isolation import borrowed_globals, one_thread
from aoi_agents.learning.runs import CHECKPOINT, DESCRIPTION, TENSORBOARD, Run, plan_run
from aoi_agents.learning.settings import (
    ALGORITHMS,
    Hyperparameters,
    Overrides,
    check_seed,
    hyperparameters,
    library_seed,
    total_steps,
)
from aoi_agents.scoring import score
from aoi_agents.storage import claim_folder, remove_partials
from aoi_gym.envs.kinds import make_env
from aoi_gym.model import System, check_system
from aoi_gym.support import checks

Progress = Callable[[int, int], None]
"""Called with the steps taken and the steps in all."""

CHECKPOINT_SECONDS = 3.0  # the most work that a kill loses
_QUICK_SAVE_SECONDS = 0.1  # a slower save, as of a large replay buffer, is made that much rarer


def train(
    algorithm: str,
    system: System | None,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    overrides: Overrides | None = None,
    resume: bool = False,
    progress: Progress | None = None,
    baselines: bool = True,
) -> Run:
    """Trains an agent into a run folder, from which `load` reads it.

    Args:
        algorithm: "ppo" or "dqn".
        system: A `RelaySystem`, a `CustomSystem` or a `Network`. None means that of the run to resume, or else the
            default relay. A rule of your own is stored by its description alone, so it must be given again to resume.
        out: The run folder. It must be new or empty, unless its run is resumed.
        seed: The same seed gives the same weights. It is 0 by default.
        overrides: Hyperparameters to use in place of the shipped ones, such as `{"steps": 100_000}`.
        resume: Whether a run that is in `out` goes on from its last checkpoint. It keeps its system, seed and
            hyperparameters, which need not be given again. If there is no run, one is started.
        progress: Called with the steps taken and the steps in all.
        baselines: Whether the TensorBoard log has a run for each baseline.

    Returns:
        The finished run, with the agent's score in `result`.

    Raises:
        ValueError: An argument is not valid, or differs from that of the run to resume; or the folder is in use.
    """
    run = plan_run(algorithm, system, out, seed=seed, overrides=overrides, resume=resume)
    folder = checks.path(out)
    if run.result is not None:
        load(folder)  # so that a damaged folder is not called finished
        return run
    with one_thread(), torch.enable_grad():
        model = build_model(run.algorithm, run.system, run.seed, run.hyperparameters)  # a refusal leaves no folder
        _claim(folder, run, resume)
        with _sole_writer(folder):
            _train_into(folder, run, model, progress, baselines)
    return run


def load(folder: str | os.PathLike[str]) -> Agent:
    """The agent of a run folder. That of an unfinished run is its last checkpoint."""
    path = checks.path(folder)
    run = Run.read(path)
    learners = _learners(run.system, run.hyperparameters)
    policy = learners.blank_policy(run.algorithm)
    checkpoints.restore_weights(path / CHECKPOINT, policy)
    return learners.agent(policy)


def fit(algorithm: str, system: System, seed: int, overrides: Overrides | None = None) -> Agent:
    """Trains in memory, to the same weights as `train`."""
    values = hyperparameters(algorithm, overrides, system)
    with one_thread(), torch.enable_grad():
        model = build_model(algorithm, system, check_seed(seed), values)
        model.learn(total_steps(values), log_interval=None)  # type: ignore[arg-type]
    return _learners(system, values).agent(model.policy)


def fit_stock(algorithm: str, system: System, seed: int, steps: int, env: gym.Env | None = None) -> PPO | DQN:
    """Trains Stable-Baselines3 as it comes, on the raw environment. Our learners are compared with that."""
    checks.one_of("algorithm", algorithm, ALGORITHMS)
    if algorithm == "dqn" and check_system(system).channels > 1:
        raise ValueError(
            f"Stable-Baselines3's DQN takes one action in a slot, so not {system.channels} channels; use PPO"
        )
    model_class = PPO if algorithm == "ppo" else DQN
    env = env or make_env(system)
    with borrowed_globals(), one_thread(), torch.enable_grad():
        model = model_class("MlpPolicy", env, seed=library_seed(check_seed(seed)), device="cpu")
        model.set_logger(Logger(None, []))
        return model.learn(steps)


def build_model(algorithm: str, system: System, seed: int, values: Hyperparameters) -> BaseAlgorithm:
    """The Stable-Baselines3 model of a run, before its first step."""
    return _learners(system, values).model(algorithm, seed)


def _learners(system: System, values: Hyperparameters) -> Learners:
    learners_class = family_for(system).learners()
    return learners_class(system, values)


def _claim(folder: Path, run: Run, resume: bool) -> None:
    if resume and (folder / DESCRIPTION).exists():
        claim_folder(folder, reuse=True)
    else:
        hint = "it holds no run to resume" if resume else "choose another, or continue its run with --resume"
        claim_folder(folder, hint=hint)
        run.write(folder)


@contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise ValueError(f"another process is training in {folder}") from error
    with lock:
        remove_partials(folder)
        yield


def _train_into(folder: Path, run: Run, model: BaseAlgorithm, progress: Progress | None, baselines: bool) -> None:
    if run.steps_taken or (folder / CHECKPOINT).exists():
        checkpoints.restore_state(folder / CHECKPOINT, model)
    agent = _learners(run.system, run.hyperparameters).agent(model.policy)
    saver = _Saver(model, folder, run, progress)
    charts = AoICallback(folder / TENSORBOARD, policy=agent, hyperparameters=run.settings(), baselines=baselines)
    with closing(charts):
        # Stable-Baselines3 adds the steps already taken, so the schedules keep their length.
        remaining = total_steps(run.hyperparameters) - model.num_timesteps
        model.learn(remaining, [saver, charts], log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]

    # In this order, a kill at any point leaves a folder that resumes or is finished.
    saver.save()
    run.result = score(run.system, agent).summary()
    run.write(folder)
    checkpoints.save_weights(folder / CHECKPOINT, model)


class _Saver(BaseCallback):
    """Saves a checkpoint between updates, where no rollout is half done, and reports progress."""

    model: BaseAlgorithm

    def __init__(self, model: BaseAlgorithm, folder: Path, run: Run, progress: Progress | None) -> None:
        super().__init__()
        self.model = model
        self._folder = folder
        self._run = run
        self._progress = progress
        self._due = time.monotonic() + CHECKPOINT_SECONDS

    def save(self) -> None:
        began = time.monotonic()
        checkpoints.save_state(self._folder / CHECKPOINT, self.model)
        self._run.steps_taken = self.model.num_timesteps
        self._run.write(self._folder)
        now = time.monotonic()
        slowness = max(1, (now - began) / _QUICK_SAVE_SECONDS)
        self._due = now + CHECKPOINT_SECONDS * slowness

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps and time.monotonic() >= self._due:
            self.save()

    def _on_step(self) -> bool:
        if self._progress:
            self._progress(self.num_timesteps, total_steps(self._run.hyperparameters))
        return True
