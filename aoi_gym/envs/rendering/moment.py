"""One slot, as it is shown."""

from typing import NamedTuple

from aoi_gym.model import Action

RESET = -1  # in place of an action


class Moment(NamedTuple):
    """The ages after a slot, and what happened in it."""

    ages: list[int]
    action: int
    arrival: int
    relay_received: int
    destination_received: int

    def links(self) -> dict[tuple[str, str], bool]:
        """The links in use, and whether each brought its receiver something fresher."""
        if self.action == Action.O_S:
            return {("S", "D"): bool(self.destination_received), ("S", "R"): bool(self.relay_received)}
        return {("R", "D"): bool(self.destination_received)} if self.action == Action.O_R else {}

    def caption(self) -> str:
        if self.action == RESET:
            return "start"
        links = [f"{a}->{b} {'delivered' if ok else 'nothing new'}" for (a, b), ok in self.links().items()]
        arrival = "; new update at S" if self.arrival else ""
        return f"{Action(self.action).name}: {', '.join(links) or 'idle'}{arrival}"

    def network_caption(self, names: tuple[str, ...]) -> str:
        sender, own = divmod(self.action, 2)
        if not 0 <= sender < len(names):
            return "start" if self.action == RESET else "silence"
        return f"source {names[sender]}, {self._replace(action=own, arrival=0).caption()}"
