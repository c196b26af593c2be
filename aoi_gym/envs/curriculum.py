"""Reads and changes an environment's parameters by name while it runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from aoi_gym.model import PARAMETERS, Model, Network, check_network, check_relay


def settings_of(model: Model) -> tuple[str, ...]:
    return ("system", *PARAMETERS, *(("network", "weights") if isinstance(model, Network) else ()))


def setting(model: Model, name: str) -> Any:
    """On a network, a parameter is a tuple with a value for each source."""
    if name in ("system", "network"):
        return model
    if isinstance(model, Network) and name in PARAMETERS:
        return tuple(getattr(source, name) for source in model.sources)
    return getattr(model, name)


def changed(model: Model, name: str, value: Any) -> Model:
    """`model` with one setting replaced and checked. On a network, one number serves all sources."""
    if not isinstance(model, Network):
        return check_relay(value) if name == "system" else replace(model, **{name: value})
    if name == "weights":
        return Network(model.sources, value, model.names)
    if name in PARAMETERS:
        values = list(value) if np.ndim(value) else [value] * len(model)
        if len(values) != len(model):
            raise ValueError(f"{name} takes one number, or one for each of the {len(model)} sources, got {value!r}")
        sources = (replace(source, **{name: each}) for source, each in zip(model.sources, values, strict=True))
        return Network(sources, model.weights, model.names)
    if len(check_network(value)) != len(model):
        raise ValueError(f"the spaces are those of {len(model)} sources, so the network cannot have {len(value)}")
    return value


class Setting:
    """An attribute that stands for a part of its owner's `system`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        return self if env is None else setting(env.system, self._name)

    def __set__(self, env: Any, value: Any) -> None:
        if vars(env).keys() & {"_system", "_batch"}:  # a subclass may note its arguments before it passes them on
            env._change(self._name, value)


class Adjustable:
    """Makes `env.set_wrapper_attr("p", 0.05)` take effect at once. Subclasses have `system` and `_change`."""

    p, p_sd, p_sr, p_rd, transmit_cost = Setting(), Setting(), Setting(), Setting(), Setting()
