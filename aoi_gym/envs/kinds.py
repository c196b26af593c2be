"""Which environment plays which kind of system."""

from typing import NamedTuple

import gymnasium as gym

from aoi_gym.envs.scalar import AoICustomEnv, AoINetworkEnv, AoIRelayEnv
from aoi_gym.envs.vector import AoICustomVectorEnv, AoINetworkVectorEnv, AoIRelayVectorEnv
from aoi_gym.model import CustomSystem, Network, RelaySystem, System, for_kind


class Kind(NamedTuple):
    id: str
    env: type
    vector_env: type
    argument: str
    """The one under which both take the system."""


KINDS: dict[type[System], Kind] = {
    RelaySystem: Kind("AoIRelay-v0", AoIRelayEnv, AoIRelayVectorEnv, "system"),
    Network: Kind("AoINetwork-v0", AoINetworkEnv, AoINetworkVectorEnv, "network"),
    CustomSystem: Kind("AoICustom-v0", AoICustomEnv, AoICustomVectorEnv, "system"),
}


def kind_of(system: System) -> Kind:
    return for_kind(system, KINDS)


def make_env(system: System) -> gym.Env:
    """What `gym.make` gives for this system."""
    kind = kind_of(system)
    return gym.make(kind.id, **{kind.argument: system})  # type: ignore[arg-type]
