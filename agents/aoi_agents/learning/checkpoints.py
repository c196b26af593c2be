"""A model's whole training state as tensors and plain data, so that a resumed run is the uninterrupted one."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.vec_env import VecEnv

from aoi_agents.learning.algorithms import Model
from aoi_agents.learning.general.loop import SourceModel
from aoi_agents.storage import atomic
from aoi_gym.policies.sb3 import internals

Checkpoint = dict[str, Any]

_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards")  # no episode ever ends


def save_weights(path: Path, model: BaseAlgorithm) -> None:
    """What a finished run keeps."""
    _write(path, {"steps": model.num_timesteps, "weights": model.policy.state_dict()})


def restore_weights(path: Path, module: torch.nn.Module) -> None:
    with _reading(path) as checkpoint:
        module.load_state_dict(checkpoint["weights"])


def save_state(path: Path, model: BaseAlgorithm) -> None:
    """All that the rest of a run depends on. Call it between updates."""
    checkpoint = {
        "steps": model.num_timesteps,
        "updates": internals.updates_made(model),
        "weights": model.policy.state_dict(),
        "optimiser": model.policy.optimizer.state_dict(),
    }
    _write(path, checkpoint | (model.own_state() if isinstance(model, SourceModel) else _library_state(model)))


def restore_state(path: Path, model: BaseAlgorithm) -> None:
    """Undoes `save_state`, on a model that was built as the saved one was."""
    with _reading(path) as checkpoint:
        model.policy.load_state_dict(checkpoint["weights"])
        model.policy.optimizer.load_state_dict(checkpoint["optimiser"])
        steps = int(checkpoint["steps"])
        updates = int(checkpoint["updates"])
        if isinstance(model, SourceModel):
            model.continue_from(checkpoint, steps, updates)
        else:
            _continue_library_model(model, checkpoint, steps, updates)


def _library_state(model: BaseAlgorithm) -> Checkpoint:
    """That of a model which runs the library's own loop."""
    assert isinstance(model, Model)
    generator_name, keys, *position = model.streams.numpy.get_state()
    ages = internals.last_observations(model).astype(np.int64)
    checkpoint: Checkpoint = {
        "ages": torch.from_numpy(ages),
        "env_stream": _env_stream(model).state,
        "numpy_stream": (generator_name, np.asarray(keys).tolist(), *position),
        "torch_stream": model.streams.torch.get_state(),
    }
    if replay := _replay_buffer(model):
        arrays = {name: torch.from_numpy(getattr(replay, name)[: replay.size()]) for name in _REPLAY_ARRAYS}
        checkpoint["replay"] = {"position": replay.pos, "full": replay.full, **arrays}
    return checkpoint


def _continue_library_model(model: BaseAlgorithm, checkpoint: Checkpoint, steps: int, updates: int) -> None:
    assert isinstance(model, Model)
    env = _env(model)
    env.set_options([{"ages": ages} for ages in checkpoint["ages"].tolist()])
    internals.continue_from(model, steps, updates, np.asarray(env.reset()))

    _env_stream(model).state = checkpoint["env_stream"]
    model.streams.numpy.set_state(checkpoint["numpy_stream"])
    model.streams.torch.set_state(checkpoint["torch_stream"])

    if replay := _replay_buffer(model):
        saved = checkpoint["replay"]
        internals.replace_field(replay, "pos", int(saved["position"]))
        internals.replace_field(replay, "full", bool(saved["full"]))
        for name in _REPLAY_ARRAYS:
            getattr(replay, name)[: replay.size()] = saved[name].numpy()


def _env(model: Model) -> VecEnv:
    assert model.env is not None
    return model.env


def _env_stream(model: Model) -> np.random.BitGenerator:
    return _env(model).unwrapped.np_random.bit_generator  # type: ignore[attr-defined]


def _replay_buffer(model: Model) -> ReplayBuffer | None:
    """PPO has none."""
    return getattr(model, "replay_buffer", None)


def _write(path: Path, checkpoint: Checkpoint) -> None:
    content = io.BytesIO()  # torch would report a full disk as a RuntimeError about its own offsets
    torch.save(checkpoint, content)
    with atomic(path) as file:
        file.write(content.getbuffer())


@contextmanager
def _reading(path: Path) -> Iterator[Checkpoint]:
    """The checkpoint's content. Whatever goes wrong in reading or using it means that the file is damaged."""
    try:
        content = path.read_bytes()  # once and briefly, since a run that is training replaces the file
        _require_intact(content)
        checkpoint = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        if not all(tensor.isfinite().all() for tensor in checkpoint["weights"].values()):
            raise FloatingPointError
        yield checkpoint
    except FileNotFoundError as error:
        raise ValueError(f"{path} is missing: the run has not reached its first checkpoint, or is damaged") from error
    except PermissionError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except internals.MissingFieldError:
        raise
    except Exception as error:
        raise ValueError(
            f"{path} is damaged, does not match its run.json, or holds more than weights and plain data "
            f"({type(error).__name__})"
        ) from error


def _require_intact(content: bytes) -> None:
    """torch does not look at the checksums. Nor does it ever compress, and a compressed entry could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        is_compressed = any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist())
        if is_compressed or archive.testzip():
            raise zipfile.BadZipFile
