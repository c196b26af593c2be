"""Reads and changes an environment's system, or a parameter of it, by name while the environment runs."""

from typing import Any

from aoi_gym.model import System, check_system


def settings_of(system: System) -> dict[str, Any]:
    return {"system": system, **system.settings()}


def changed(system: System, name: str, value: object) -> System:
    """`system` with one setting replaced and checked."""
    new = check_system(value) if name == "system" else system.with_setting(name, value)
    require_same_spaces(system, new)
    return new


def require_same_spaces(system: System, other: System) -> None:
    """An environment's spaces, and what its `info` holds, are fixed when it is made."""
    kind = type(system).__name__
    if not (isinstance(other, type(system)) or isinstance(system, type(other))):
        raise ValueError(f"the system of this environment must be a {kind}, got {other!r:.200}")
    if len(other.sources) != len(system.sources):
        raise ValueError(
            f"the spaces are those of {len(system.sources)} sources, so the network cannot have {len(other.sources)}: "
            "all sub-environments must keep the same number of sources"
        )
    if other.channels != system.channels:
        raise ValueError(f"the spaces are those of {system.channels} channel(s), so there cannot be {other.channels}")
    for old, new in zip(system.sources, other.sources, strict=True):
        for part in ("fields", "hidden", "ages", "actions", "is_relay"):
            if getattr(new, part) != getattr(old, part):
                raise ValueError(f"the spaces are those of {old!r:.200}, and {new!r:.200} differs in `{part}`")


class Setting:
    """An attribute that stands for a part of its owner's `system`. The owner has a method `_change(name, value)`.

    With it, `env.set_wrapper_attr("p", 0.05)` takes effect from the next slot.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None:
            return self
        settings = settings_of(env.system)
        if self._name not in settings:
            raise AttributeError(f"not all sources have a parameter {self._name!r}; assign a whole `system`")
        return settings[self._name]

    def __set__(self, env: Any, value: object) -> None:
        if hasattr(env, "slot_log"):  # a subclass may note its arguments before it passes them on
            env._change(self._name, value)


class RelaySettings:
    p = Setting()
    p_sd = Setting()
    p_sr = Setting()
    p_rd = Setting()
    transmit_cost = Setting()


class NetworkSettings(RelaySettings):
    network = Setting()
    weights = Setting()
