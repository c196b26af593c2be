"""A model's whole training state as tensors and plain data, so that a resumed run is the uninterrupted one."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN, PPO

from aoi_agents.storage import atomic

_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards")  # no episode ever ends


def save_weights(path: Path, model: PPO | DQN) -> None:
    """What a finished run keeps."""
    _write(path, {"steps": model.num_timesteps, "weights": model.policy.state_dict()})


def save_state(path: Path, model: Any) -> None:
    env = model.env.unwrapped
    generator, keys, *position = np.random.get_state()
    state = {
        "steps": model.num_timesteps,
        "weights": model.policy.state_dict(),
        "optimiser": model.policy.optimizer.state_dict(),
        "updates": model._n_updates,
        "ages": torch.from_numpy(env.batch.ages),
        "env_stream": env.np_random.bit_generator.state,
        "numpy_stream": (generator, np.asarray(keys).tolist(), *position),
        "torch_stream": torch.get_rng_state(),
    }
    if isinstance(model, DQN) and (replay := model.replay_buffer):
        arrays = {name: torch.from_numpy(getattr(replay, name)[: replay.size()]) for name in _REPLAY_ARRAYS}
        state["replay"] = {"position": replay.pos, "full": replay.full, **arrays}
    _write(path, state)


def restore_state(path: Path, model: Any) -> None:
    with _reading(path) as state:
        model.policy.load_state_dict(state["weights"])
        model.policy.optimizer.load_state_dict(state["optimiser"])
        model.num_timesteps, model._n_updates = int(state["steps"]), int(state["updates"])
        env = model.env.unwrapped
        env.set_options([{"ages": ages} for ages in state["ages"].tolist()])
        model._last_obs, model._last_episode_starts = model.env.reset(), np.zeros(env.num_envs, np.bool_)
        env.np_random.bit_generator.state = state["env_stream"]
        np.random.set_state(state["numpy_stream"])
        torch.set_rng_state(state["torch_stream"])
        if isinstance(model, DQN) and (replay := model.replay_buffer):
            model._n_calls = model.num_timesteps // env.num_envs
            replay.pos, replay.full = int(state["replay"]["position"]), bool(state["replay"]["full"])
            for name in _REPLAY_ARRAYS:
                getattr(replay, name)[: replay.size()] = state["replay"][name].numpy()


def restore_weights(path: Path, network: torch.nn.Module) -> None:
    with _reading(path) as state:
        network.load_state_dict(state["weights"])


def _write(path: Path, state: dict[str, Any]) -> None:
    with atomic(path) as file:
        torch.save(state, file)


@contextmanager
def _reading(path: Path) -> Iterator[dict[str, Any]]:
    """The checkpoint's content. Whatever goes wrong in reading or using it means that the file is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:  # torch itself does not look at the checksums
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()) or archive.testzip():
                raise zipfile.BadZipFile
        state = torch.load(path, map_location="cpu", weights_only=True)
        if not all(tensor.isfinite().all() for tensor in state["weights"].values()):
            raise FloatingPointError
        yield state
    except FileNotFoundError as error:
        raise ValueError(f"{path} is missing: the run has not reached its first checkpoint, or is damaged") from error
    except Exception as error:
        raise ValueError(
            f"{path} is damaged, does not match its run.json, or holds more than weights and plain data "
            f"({type(error).__name__})"
        ) from error
