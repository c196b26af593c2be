"""Every agent that has a name: how it is made, how it is drawn, and which systems it plays.

The commands, the sweeps, the figures and TensorBoard all read the one list below. To add a protocol or a scheduler,
write its class and add one `Entry`. The learners stand here by name alone, so that this module loads no torch.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from aoi_agents.base import Agent
from aoi_agents.optimal import OptimalAgent
from aoi_agents.protocols import DirectOnly, Greedy, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_agents.relay_ages import age_columns, relay_behind
from aoi_agents.schedulers import MaxWeight, OldestFirst, PriceIndex, Randomized, Whittle
from aoi_gym import Network, RelaySystem, theory
from aoi_gym.model import Source, System
from aoi_gym.support import checks


class Role(Enum):
    """What an agent is for."""

    PROTOCOL = "protocol"
    """It plays one source, and needs no training. The optimum and the random agent count as protocols."""
    SCHEDULER = "scheduler"
    """It plays a network, and needs no training."""
    LEARNER = "learner"
    """It is trained with our settings."""
    STOCK_LEARNER = "stock learner"
    """It is trained with the defaults of Stable-Baselines3. Only sweeps and the suite run these."""
    USERS_LEARNER = "user's learner"
    """It is trained by a function of the user's, and named `module:function`. It has no entry in `AGENTS`."""


class Look(NamedTuple):
    """How Matplotlib draws an agent. The marker and the dashes tell it apart in grey."""

    colour: str
    marker: str
    dashes: str


def _any_system(system: System) -> None:
    pass


def _one_channel(system: System) -> None:
    if system.channels > 1:
        raise ValueError("Stable-Baselines3's DQN takes one action in a slot, so it cannot play several channels")


def _ages_and_links(system: Source) -> None:
    age_columns(system)
    relay_behind(system)


def _on_indexability(scheduler: Whittle) -> str | None:
    count = len(scheduler.not_indexable)
    if not count:
        return None
    sources = f"source {scheduler.not_indexable[0]!r} is" if count == 1 else f"{count:,} of the sources are"
    return f"{sources} not indexable, so the index is a heuristic here; its score is valid all the same"


@dataclass(frozen=True)
class Entry:
    """One agent.

    Attributes:
        name: On the command line, in sweep files and in JSON.
        label: In tables and plots.
        role: What it is for.
        look: How it is drawn.
        constructor: Makes the agent for a system. A learner has none.
        check: Raises ValueError, with the reason, for a system that the agent cannot play. It must be quick.
        closed_form: Its average age on a relay, where there is a formula.
        best_p: The arrival rate at which that is lowest, where the theory gives one.
        remark: What a reader of its score should know about the agent that played, if anything.
        algorithm: What a learner is trained with.
        plays_the_reference: Whether its policy is the one that gaps are taken against.
        is_main: Whether `aoi-gym evaluate` shows it beside a user's policy.
        is_charted: Whether TensorBoard shows it beside a training run.
    """

    name: str
    label: str
    role: Role
    look: Look
    constructor: Callable[[Any], Agent] | None = None
    check: Callable[[Any], object] = _any_system
    closed_form: Callable[[RelaySystem], float] | None = None
    best_p: Callable[[RelaySystem], float] | None = None
    remark: Callable[[Any], str | None] | None = None
    algorithm: str = ""
    plays_the_reference: bool = False
    is_main: bool = True
    is_charted: bool = True

    @property
    def learns(self) -> bool:
        return self.role in (Role.LEARNER, Role.STOCK_LEARNER, Role.USERS_LEARNER)

    def is_meant_for(self, system: System) -> bool:
        """Protocols are for one source, schedulers for a network, and learners for both."""
        return self.learns or self.role is baseline_role(system)

    def why_not(self, system: System) -> str | None:
        """The reason why it cannot play this system, or None if it can."""
        if not self.is_meant_for(system):
            return "it schedules a network" if self.role is Role.SCHEDULER else "it plays one source, not a network"
        try:
            self.check(system)
        except ValueError as error:
            return str(error)
        return None

    def require(self, system: System) -> None:
        """Raises ValueError unless it can play this system."""
        if reason := self.why_not(system):
            raise ValueError(f"{self.label} cannot play this system: {reason}")

    def make(self, system: System) -> Agent:
        """The agent, ready to play this system."""
        if self.constructor is None:
            raise ValueError(f"{self.label} has to be trained; use aoi_agents.train")
        self.require(system)
        return self.constructor(system)


_ENTRIES = (
    Entry(
        "sp",
        "SP-AoR",
        Role.PROTOCOL,
        Look("#0072b2", "o", "-"),
        constructor=lambda system: SPAoR(),
        check=age_columns,
        closed_form=theory.sp_average_aoi,
        best_p=theory.sp_optimal_p,
    ),
    Entry(
        "rp",
        "RP-AoR",
        Role.PROTOCOL,
        Look("#d55e00", "s", "--"),
        constructor=lambda system: RPAoR(),
        check=age_columns,
        closed_form=theory.rp_average_aoi,
        best_p=theory.rp_optimal_p,
    ),
    Entry(
        "ratio",
        "Ratio-AoR",
        Role.PROTOCOL,
        Look("#009e73", "^", "-."),
        constructor=RatioAoR.tuned,
        check=_ages_and_links,
        is_charted=False,
    ),
    Entry(
        "direct",
        "Direct only",
        Role.PROTOCOL,
        Look("#777777", "v", "-"),
        constructor=lambda system: DirectOnly(),
        check=age_columns,
        closed_form=theory.direct_average_aoi,
        is_main=False,
        is_charted=False,
    ),
    Entry(
        "greedy",
        "Greedy",
        Role.PROTOCOL,
        Look("#56b4e9", "D", "--"),
        constructor=Greedy,
        check=_ages_and_links,
        is_main=False,
        is_charted=False,
    ),
    Entry(
        "random",
        "Random",
        Role.PROTOCOL,
        Look("#aaaaaa", "p", ":"),
        constructor=lambda system: RandomAgent(),
        is_main=False,
        is_charted=False,
    ),
    Entry(
        "optimal",
        "Optimum",
        Role.PROTOCOL,
        Look("#000000", "*", ":"),
        constructor=OptimalAgent,
        plays_the_reference=True,
        is_charted=False,  # the charts have the reference as a line of its own
    ),
    Entry(
        "oldest",
        "Oldest first",
        Role.SCHEDULER,
        Look("#0072b2", "o", "-"),
        constructor=OldestFirst,
        check=OldestFirst.check_network,
    ),
    Entry(
        "randomized",
        "Randomized",
        Role.SCHEDULER,
        Look("#777777", "v", ":"),
        constructor=Randomized,
        check=Randomized.check_network,
    ),
    Entry(
        "max-weight",
        "Max-Weight",
        Role.SCHEDULER,
        Look("#d55e00", "s", "--"),
        constructor=MaxWeight,
        check=MaxWeight.check_network,
    ),
    Entry(
        "index",
        "Price index",
        Role.SCHEDULER,
        Look("#009e73", "^", "-."),
        constructor=PriceIndex,
        check=PriceIndex.check_network,
    ),
    Entry(
        "whittle",
        "Whittle",
        Role.SCHEDULER,
        Look("#5d3a9b", "D", "-"),
        constructor=Whittle,
        check=Whittle.check_network,
        remark=_on_indexability,
    ),
    Entry(
        "ppo",
        "PPO",
        Role.LEARNER,
        Look("#cc79a7", "x", "-"),
        algorithm="ppo",
    ),
    Entry(
        "dqn",
        "DQN",
        Role.LEARNER,
        Look("#e69f00", "+", "--"),
        algorithm="dqn",
    ),
    Entry(
        "ppo-default",
        "PPO, defaults",
        Role.STOCK_LEARNER,
        Look("#7b3f63", "<", ":"),
        algorithm="ppo",
    ),
    Entry(
        "dqn-default",
        "DQN, defaults",
        Role.STOCK_LEARNER,
        Look("#8a6100", ">", ":"),
        check=_one_channel,
        algorithm="dqn",
    ),
)

AGENTS = {entry.name: entry for entry in _ENTRIES}
"""By name, in the order of the tables."""

_USERS_LOOKS = [Look(colour, marker, "-") for colour in ("#b2182b", "#40004b", "#00441b") for marker in "PXhd8"]

RECOMMENDED_PROTOCOL = "ratio"
"""The one that comes closest to a relay's optimum."""

RECOMMENDED_SCHEDULER = "whittle"
"""The one that learners are compared with."""


def find(name: str) -> Entry:
    """The agent of this name. The message for an unknown one suggests the nearest."""
    return AGENTS[checks.one_of("agent", name, AGENTS)]


def find_or_users(name: object) -> Entry:
    """As `find`, but a name of the form module:function stands for a user's learner. Nothing is imported."""
    if not (isinstance(name, str) and ":" in name):
        try:
            return AGENTS[checks.one_of("agent", name, AGENTS)]
        except ValueError as error:
            raise ValueError(f"{error}, or give a training function as module:function") from None
    look = _USERS_LOOKS[zlib.crc32(name.encode()) % len(_USERS_LOOKS)]
    return Entry(name, name, Role.USERS_LEARNER, look)


def with_role(*roles: Role) -> list[Entry]:
    return [entry for entry in AGENTS.values() if entry.role in roles]


def baseline_role(system: System) -> Role:
    """Which agents play a system without training. A network of one source still takes schedulers."""
    return Role.SCHEDULER if isinstance(system, Network) else Role.PROTOCOL


def baselines_meant_for(system: System) -> list[Entry]:
    """The protocols or the schedulers, whether or not each can play this very system."""
    return with_role(baseline_role(system))


def baselines_for(system: System) -> list[Entry]:
    """The agents that can play this system without training."""
    return [entry for entry in baselines_meant_for(system) if not entry.why_not(system)]


def closed_form_of(agent: object, system: System) -> float | None:
    """An agent's average age by formula, if it is of the very class that an entry with a formula makes."""
    if not isinstance(system, RelaySystem):  # the theory is of this one system alone
        return None
    for entry in AGENTS.values():
        if entry.closed_form and type(entry.make(system)) is type(agent):
            return entry.closed_form(system)
    return None
