"""A user's training function, named as `module:function`, and a fingerprint of the code behind it."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import gymnasium as gym

from aoi_experiments.systems import import_named

Trainer = Callable[[gym.Env, int, int], object]
"""`train(env, seed, steps)` returns an agent, or `(env, agent)` for one that needs its wrappers."""

_DIGITS = 16
_OUR_PACKAGES = ("aoi_gym", "aoi_agents", "aoi_experiments")


def trainer_at(address: str) -> Trainer:
    """Imports the function, which runs its module."""
    function = import_named(address)
    try:
        inspect.signature(function).bind("env", "seed", "steps")  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"{address} must be a function train(env, seed, steps), got {function!r:.80}") from None
    return function  # type: ignore[return-value]


def fingerprint(address: str) -> str:
    """Changes with the function's module, and with each module of the user's that it imports, directly or not.

    Data files and installed libraries are not seen.
    """
    digest = hashlib.sha256()
    for file in sorted(files_of(address)):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:_DIGITS]


@cache
def loaded_fingerprint(address: str, folder: Path) -> str:
    """As it was when this process imported the function from that working folder. Python never imports it again."""
    return fingerprint(address)


def files_of(address: str) -> list[Path]:
    trainer_at(address)
    location, _, _ = address.rpartition(":")
    module = sys.modules[Path(location).stem if location.endswith(".py") else location]
    if not getattr(module, "__file__", None):
        raise ValueError(f"{address} must be in a file, so that other processes can import it")
    first = Path(module.__file__).resolve()  # type: ignore[arg-type]
    depth = module.__name__.count(".") + (first.name == "__init__.py")
    root = first.parents[depth]

    files = [first]
    for file in files:
        files += [imported for imported in _imported_by(file, root) if imported not in files]
    return files


def _imported_by(file: Path, root: Path) -> list[Path]:
    """The files under `root` that its import statements name, also those inside functions."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # a compiled module, or a broken one that is never imported
        return []
    places = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                places += _along(root, alias.name)
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if 0 < node.level <= len(file.parents) else root
            for alias in node.names:
                places += _along(base, f"{node.module or ''}.{alias.name}")
    candidates = [each for place in places for each in (place.with_suffix(".py"), place / "__init__.py")]
    return [candidate for candidate in dict.fromkeys(candidates) if candidate.is_file()]


def _along(base: Path, dotted: str) -> list[Path]:
    """For "a.b", base/a and base/a/b. Our own packages are left to the version number."""
    parts = [part for part in dotted.split(".") if part.isidentifier()]
    if parts and parts[0] in _OUR_PACKAGES:
        return []
    return [base.joinpath(*parts[: count + 1]) for count in range(len(parts))]
