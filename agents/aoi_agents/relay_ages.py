"""Lets an agent that is written for one relay play a custom system that shows the ages (s, r, d)."""

from aoi_agents.base import Agent, Answer
from aoi_gym import RelaySystem
from aoi_gym.model import Source, States, System, check_system


def on_relay_ages(agent: Agent, system: System) -> Agent:
    """An agent for one relay, made to play `system`. Raises ValueError, with the reason, if it cannot."""
    try:
        source = only_source(system)
        columns = age_columns(source)
    except ValueError as error:
        raise ValueError(f"{type(agent).__name__} cannot play this system: {error}") from None
    if source.is_relay:
        return agent
    return _OnColumns(agent, columns, len(source.layout.observed))


def age_columns(source: Source) -> list[int]:
    """Where s, r and d lie in a source's observation. Raises ValueError if a protocol cannot play the source."""
    for age in RelaySystem.fields:
        if age not in source.fields:
            raise ValueError(f"a protocol needs the relay's ages s, r and d, and the system has no field {age}")
        if age in source.hidden:
            raise ValueError(f"a protocol needs the relay's ages s, r and d, and {age} is hidden")
    if source.actions != RelaySystem.actions:
        raise ValueError("a protocol needs the relay's actions, named O_S, O_R and O_N in that order")
    observed = [field for field in source.fields if field not in source.hidden]
    return [observed.index(age) for age in RelaySystem.fields]


def relay_behind(system: System) -> RelaySystem:
    """The relay that a system is, or is a variation of. Raises ValueError if there is none."""
    relay = check_system(system).underlying_relay
    if relay is None:
        raise ValueError("it needs the chances of the links, which only a RelaySystem or a catalogue entry gives")
    return relay


def only_source(system: System) -> Source:
    if len(system.sources) > 1 or system.channels > 1:
        raise ValueError("it plays one source on one channel; a network takes a scheduler, such as Whittle")
    return system.sources[0]


class _OnColumns(Agent):
    """Shows a relay's agent its three ages, out of a wider observation."""

    def __init__(self, agent: Agent, columns: list[int], observation_width: int) -> None:
        self.agent = agent
        self.columns = columns
        self.observation_width = observation_width
        self.memoryless = agent.memoryless or agent.ignores_stale_relay
        self.known_memoryless = agent.known_memoryless
        self.rng = agent.rng

    def act(self, ages: States) -> Answer:
        return self.agent(ages[:, self.columns])

    def for_system(self, system: System) -> Agent:
        return self.agent.for_system(system)

    def __repr__(self) -> str:
        return repr(self.agent)
