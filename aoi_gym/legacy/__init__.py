"""Keeps the pickles of earlier releases loading. Nothing else needs this package.

A pickle names the module of each class in it. Where that module is gone, `_MOVED` gives the one in this package that
now answers for it. There, a class that has kept its attributes is simply imported under its old name. One that has not
gets a stand-in, whose `__setstate__` makes today's object of the old state.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "model": ["system", "dynamics", "network"],
    "envs": [
        "envs.network",
        "envs.recorder",
        "envs.recording",
        "envs.watching",
        "envs.rendering.film",
        "sampling.ledger",
    ],
    "sampling": ["simulation", "sampling.networks"],
    "policies": ["features", "policies.features"],
    "exact": [f"exact.{name}" for name in ("solver", "evaluation", "budget", "regret", "far", "region", "iteration")],
    "bounds": ["exact.bounds.bound", "exact.bounds.worth"],
}
_HOMES = {f"aoi_gym.{old}": f"{__name__}.{home}" for home, olds in _MOVED.items() for old in olds}


class _MovedModules(MetaPathFinder, Loader):
    """Python asks this last, so only for a module that no longer exists."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(import_module(_HOMES[module.__name__]))
        vars(module).update({name: value for name, value in home.items() if not name.startswith("__")})


def install() -> None:
    sys.meta_path.append(_MovedModules())
    import_module(f"{__name__}.envs").install()


def redirect(old_module: str, home_module: str) -> None:
    """For the packages above this one: lets `home_module` answer for a module of theirs that is gone."""
    _HOMES[old_module] = home_module
