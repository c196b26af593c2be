"""A model's whole training state as tensors and plain data, so that a resumed run is the uninterrupted one."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN, PPO

from aoi_agents.learning import internals
from aoi_agents.storage import atomic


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
        "ages": torch.from_numpy(env.batch.ages),
        "env_stream": env.np_random.bit_generator.state,
        "numpy_stream": (generator, np.asarray(keys).tolist(), *position),
        "torch_stream": torch.get_rng_state(),
    }
    _write(path, state | internals.state_of(model))


def restore_state(path: Path, model: Any) -> None:
    with _reading(path) as state:
        model.policy.load_state_dict(state["weights"])
        model.policy.optimizer.load_state_dict(state["optimiser"])
        model.num_timesteps = int(state["steps"])
        env = model.env.unwrapped
        env.set_options([{"ages": ages} for ages in state["ages"].tolist()])
        internals.restore(model, state, model.env.reset())
        env.np_random.bit_generator.state = state["env_stream"]
        np.random.set_state(state["numpy_stream"])
        torch.set_rng_state(state["torch_stream"])


def restore_weights(path: Path, network: torch.nn.Module) -> None:
    with _reading(path) as state:
        network.load_state_dict(state["weights"])


def _write(path: Path, state: dict[str, Any]) -> None:
    content = io.BytesIO()  # torch would report a full disk as a RuntimeError about its own offsets
    torch.save(state, content)
    with atomic(path) as file:
        file.write(content.getbuffer())


@contextmanager
def _reading(path: Path) -> Iterator[dict[str, Any]]:
    """The checkpoint's content. Whatever goes wrong in reading or using it means that the file is damaged."""
    try:
        content = path.read_bytes()  # once and briefly, since a run that is training replaces the file
        with zipfile.ZipFile(io.BytesIO(content)) as archive:  # torch itself does not look at the checksums
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()) or archive.testzip():
                raise zipfile.BadZipFile
        state = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        if not all(tensor.isfinite().all() for tensor in state["weights"].values()):
            raise FloatingPointError
        yield state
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
