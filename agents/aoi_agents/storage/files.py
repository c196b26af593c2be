"""Writing results so that nothing is lost: atomic files, strict JSON, and folders that are never overwritten."""

import json
import math
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from aoi_gym.support import checks

_PARTIAL = ".partial"
_LEFT_BY_FILE_MANAGERS = (".ds_store", "thumbs.db", "ehthumbs.db", "desktop.ini", ".directory", ".localized")
_REPLACE_ATTEMPTS = 40  # two seconds in all, which outlasts a virus scan of a small file
_SECONDS_BETWEEN_ATTEMPTS = 0.05

Json = dict[str, Any]
"""A JSON object. Whoever reads one from a file checks its values."""


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears at `path` whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{_PARTIAL}")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while a reader, such as a virus scanner, has either file open."""
    for _ in range(_REPLACE_ATTEMPTS):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
    partial.replace(path)


def remove_partials(folder: Path) -> None:
    """Removes what killed writers left behind."""
    for path in folder.glob(f".*{_PARTIAL}"):
        path.unlink(missing_ok=True)


def to_json(data: object) -> str:
    """Strict JSON, with null for an infinite or undefined number."""
    return json.dumps(_with_nulls(data), indent=2, allow_nan=False)


def _with_nulls(value: object) -> object:
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_json(path: Path, data: object) -> None:
    with atomic(path) as file:
        file.write(to_json(data).encode() + b"\n")


def read_json(path: Path, *versions: int) -> Json:
    """A JSON object in one of our formats, of one of these versions."""
    try:
        data = json.loads(path.read_bytes())
        found = data["format_version"]
        newer = found > max(versions)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: it is not a JSON object with a format_version") from error
    if newer:
        raise ValueError(f"{path} has format {found}, newer than the {max(versions)} we read; upgrade aoi-gym")
    if found not in versions:
        raise ValueError(f"{path} is damaged: there is no format {found}")
    return data


def claim_folder(path: str | os.PathLike[str], *, reuse: bool = False, hint: str = "choose another") -> Path:
    """Makes sure that `path` is a writable folder, and unless `reuse`, an empty one."""
    folder = checks.path(path)
    try:
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"the output folder {folder} is taken by a file; choose another")
        folder.mkdir(parents=True, exist_ok=True)
        if not reuse and not all(map(_is_litter, folder.iterdir())):
            raise ValueError(f"the output folder {folder} already exists and is not empty; {hint}")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"cannot write to the output folder {folder}: {error.strerror}") from error
    return folder


def _is_litter(entry: Path) -> bool:
    """Whether a killed writer or a file manager left it, so that people take its folder to be empty."""
    return entry.name.endswith(_PARTIAL) or entry.name.startswith("._") or entry.name.lower() in _LEFT_BY_FILE_MANAGERS
