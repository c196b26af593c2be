"""Opens a saved model, whatever its file is called."""

import importlib
import json
import zipfile
from pathlib import Path

from aoi_gym.policies.sb3.internals import ALGORITHM_BY_FIELD, Model

_MOST_DATA = 2**27  # bytes: a hundred times what a model of thousands of environments has


def is_saved_model(path: Path) -> bool:
    """By its content, since `model.save("ppo_p0.8")` adds no .zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "data" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def load_model(path: Path) -> Model:
    """Loads it on the processor, as the algorithm that saved it. That unpickles, so a stranger's file can run code."""
    library, algorithm = _algorithm_of(path)
    try:
        with path.open("rb") as file:
            return getattr(importlib.import_module(library), algorithm).load(file, device="cpu")
    except Exception as error:  # unpickling may raise anything
        cause = f"{type(error).__name__}: {error!s:.300}"
        raise ValueError(f"cannot load {path} as {library}.{algorithm}: {cause}") from error


def _algorithm_of(path: Path) -> tuple[str, str]:
    refusal = ValueError(f"{path} is not a saved Stable-Baselines3 model with discrete actions")
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as file:
            data = json.dumps(json.loads(file.read(_MOST_DATA)))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except Exception as error:  # a damaged archive fails in zipfile, zlib or json, each in several ways
        raise refusal from error
    for word, algorithm in ALGORITHM_BY_FIELD.items():
        if word in data:
            return algorithm
    raise refusal
