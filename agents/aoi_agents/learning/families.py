"""Which learners take which system. This is the one place where that is chosen.

A *family* is PPO and DQN made for one kind of system. To add one, write a package beside relay/ with `ppo.toml`,
`dqn.toml` and a module `learners` that has a subclass of `algorithms.Learners`, and enter it in `FAMILIES`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from aoi_gym import Network, RelaySystem
from aoi_gym.model import Source, System, check_system

if TYPE_CHECKING:
    from aoi_agents.learning.algorithms import Learners


@dataclass(frozen=True)
class Family:
    """What is known of a family without loading torch.

    Attributes:
        package: Where its learners and their hyperparameters are.
        class_name: Its subclass of `Learners`.
        takes: Whether it trains on a system.
        noun: What messages call such a system.
        format_version: That of its run folders.
        prefix: What stands before `ppo.toml` and `dqn.toml`, in a package that serves two families.
    """

    package: str
    class_name: str
    takes: Callable[[System], bool]
    noun: str
    format_version: int
    prefix: str = ""

    def learners(self) -> type["Learners"]:
        return getattr(import_module(f"{self.package}.learners"), self.class_name)


def _is_one_relay(system: System) -> bool:
    return isinstance(system, RelaySystem)


def _is_relays_on_one_channel(system: System) -> bool:
    return isinstance(system, Network) and system.layout.relays_only and system.channels == 1


FAMILIES = (
    Family(
        package="aoi_agents.learning.relay",
        class_name="RelayLearners",
        takes=_is_one_relay,
        noun="system",
        format_version=1,
    ),
    Family(
        package="aoi_agents.learning.scheduling",
        class_name="SchedulingLearners",
        takes=_is_relays_on_one_channel,
        noun="network",
        format_version=2,
    ),
    Family(
        package="aoi_agents.learning.general",
        class_name="GeneralLearners",
        takes=lambda system: isinstance(system, Source),
        noun="system",
        format_version=3,
        prefix="custom-",
    ),
    Family(
        package="aoi_agents.learning.general",
        class_name="GeneralLearners",
        takes=lambda system: isinstance(system, Network),
        noun="network",
        format_version=3,
        prefix="network-",
    ),
)
"""The first that takes a system trains on it."""


def family_for(system: System) -> Family:
    check_system(system)
    return next(family for family in FAMILIES if family.takes(system))
