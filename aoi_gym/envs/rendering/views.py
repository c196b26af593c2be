"""What is shown of a relay, of a network of relays, and of any other system."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from aoi_gym.envs.rendering import picture
from aoi_gym.envs.rendering.picture import Links, Pixels
from aoi_gym.model import O_R, O_S, Action, RelaySystem, System, by_source, destination_ages

SLOTS_SHOWN = 40
_BLOCKS = "▁▂▃▄▅▆▇█"


class Moment(NamedTuple):
    """A copy's state after a slot, and what happened in the slot. At a start there are no choices."""

    state: list[int]
    choices: Sequence[int] = ()
    """One for each channel."""
    info: Mapping[str, list[int]] = {}


class Sending(NamedTuple):
    """A source that used a channel."""

    channel: int
    source: int
    own_action: int


class View(Protocol):
    title: str

    def text(self, episode: list[Moment]) -> str: ...

    def picture(self, episode: list[Moment]) -> Pixels: ...


def view_of(system: System) -> View:
    if isinstance(system, RelaySystem):
        return RelayView()
    return RelayNetworkView(system) if system.layout.relays_only else FieldsView(system)


class RelayView:
    """The three nodes, and the age at D over the last slots."""

    title = "AoIRelay"

    def text(self, episode: list[Moment]) -> str:
        s, r, d = episode[-1].state
        ages = self._ages_at_d(episode)
        top = max(*ages, len(_BLOCKS))
        staircase = "".join(_BLOCKS[(age - 1) * len(_BLOCKS) // top] for age in ages)
        return f"S={s} R={r} D={d}  {self._caption(episode[-1])}\nage at D {staircase}\n"

    def picture(self, episode: list[Moment]) -> Pixels:
        now = episode[-1]
        links = _links(now, 0, now.choices[0]) if now.choices else {}
        return picture.of_relay(self._caption(now), now.state, links, self._ages_at_d(episode), SLOTS_SHOWN)

    @staticmethod
    def _ages_at_d(episode: list[Moment]) -> list[int]:
        return destination_ages([moment.state for moment in episode]).ravel().tolist()

    @staticmethod
    def _caption(now: Moment) -> str:
        if not now.choices:
            return "start"
        arrival = "; new update at S" if now.info["arrival"][0] else ""
        return _relay_caption(now, 0, now.choices[0]) + arrival


class RelayNetworkView:
    """Each source's ages, and who sent."""

    title = "AoINetwork"

    def __init__(self, system: System) -> None:
        self._system = system

    def text(self, episode: list[Moment]) -> str:
        now = episode[-1]
        names = self._system.names
        width = max(map(len, names))
        ages = by_source(now.state).tolist()
        rows = [f"{name:{width}}  S={s} R={r} D={d}" for name, (s, r, d) in zip(names, ages, strict=True)]
        return "\n".join([*self._captions(now), *rows, ""])

    def picture(self, episode: list[Moment]) -> Pixels:
        now = episode[-1]
        sendings = _sendings(self._system, now)
        delivered = {each.source: bool(now.info["destination_received"][each.channel]) for each in sendings}
        caption = self._captions(now)[0] if len(sendings) < 2 else f"{len(sendings)} sources send"
        return picture.of_network(caption, self._system.names, destination_ages(now.state).tolist(), delivered)

    def _captions(self, now: Moment) -> list[str]:
        if not now.choices:
            return ["start"]
        return [
            f"source {self._system.names[source]}, {_relay_caption(now, channel, action)}"
            for channel, source, action in _sendings(self._system, now)
        ] or ["silence"]


class FieldsView:
    """Each source's last action, and its fields by name."""

    title = "aoi-gym"

    def __init__(self, system: System) -> None:
        self._system = system

    def text(self, episode: list[Moment]) -> str:
        now = episode[-1]
        system = self._system
        actions = {each.source: each.own_action for each in _sendings(system, now)}
        width = max(map(len, system.names))
        rows = []
        for index, (name, source) in enumerate(zip(system.names, system.sources, strict=True)):
            values = zip(source.fields, now.state[system.layout.columns(index)], strict=True)
            fields = " ".join(f"{field}={value}" for field, value in values)
            action = source.actions[actions.get(index, -1)] if now.choices else "start"
            prefix = f"{name:{width}}  " if len(system.sources) > 1 else ""
            rows.append(f"{prefix}{fields}  {action}\n")
        return "".join(rows)

    def picture(self, episode: list[Moment]) -> Pixels:
        return picture.of_text(self.text(episode).splitlines())


def _sendings(system: System, now: Moment) -> list[Sending]:
    layout = system.layout
    by_sender: dict[int, Sending] = {}
    for channel, choice in enumerate(now.choices):
        source = int(layout.sender[choice])
        if choice != layout.silence:
            by_sender.setdefault(source, Sending(channel, source, choice - int(layout.first_transmission[source])))
    return list(by_sender.values())


def _links(now: Moment, channel: int, action: int) -> Links:
    at_r = bool(now.info["relay_received"][channel])
    at_d = bool(now.info["destination_received"][channel])
    if action == O_S:
        return {("S", "D"): at_d, ("S", "R"): at_r}
    return {("R", "D"): at_d} if action == O_R else {}


def _relay_caption(now: Moment, channel: int, action: int) -> str:
    links = [
        f"{sender}->{receiver} {'delivered' if delivered else 'nothing new'}"
        for (sender, receiver), delivered in _links(now, channel, action).items()
    ]
    return f"{Action(action).name}: {', '.join(links) or 'idle'}"
