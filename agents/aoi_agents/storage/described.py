"""A stand-in for a user's rule that a file only describes. It has fields and actions, and cannot be played."""

from collections.abc import Sequence
from typing import NoReturn

from aoi_agents.storage.files import Json
from aoi_gym.model import Outcome, Source, States, System

_KEYS = ("custom", "fields", "start", "actions", "ages", "hidden", "fingerprint")


class NotRebuildableError(ValueError):
    """The system has a rule of the user's own, which a file only names. We import nothing that a file names."""


class DescribedSource(Source):
    """Enough of a `CustomSystem` to give a layout, and so to rebuild a neural net that was trained on it.

    Raises:
        KeyError: An entry is missing.
        ValueError: The entries do not fit together.
    """

    is_relay = False

    def __init__(self, description: Json) -> None:
        self._description = {key: description[key] for key in _KEYS}
        self.fields = tuple(description["fields"])
        self.start = tuple(map(int, description["start"]))
        self.actions = tuple(description["actions"])
        self.ages = tuple(description["ages"])
        self.hidden = tuple(description["hidden"])
        if not self.actions or len(self.start) != len(self.fields) or not set(self.hidden) < set(self.fields):
            raise ValueError(f"the fields and actions of {self} do not fit together")

    def description(self) -> Json:
        return dict(self._description)

    def outcomes(self, state: tuple[int, ...], action: int) -> Sequence[Outcome]:
        refuse_rule(self._description)

    def check_state(self, value: object) -> NoReturn:
        refuse_rule(self._description)

    def useful_actions(self, states: States) -> NoReturn:
        refuse_rule(self._description)

    def observation_bounds(self, cap: int | None) -> NoReturn:
        refuse_rule(self._description)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DescribedSource) and self._description == other._description

    def __hash__(self) -> int:
        return hash(str(self._description["fingerprint"]))

    def __repr__(self) -> str:
        return f"<the system stored as {self._description['custom']!r:.80}>"


def is_playable(system: System) -> bool:
    """Whether no source is a stand-in."""
    return not any(isinstance(source, DescribedSource) for source in system.sources)


def refuse_rule(description: Json) -> NoReturn:
    raise NotRebuildableError(
        f"it has a rule of your own, stored as {description['custom']!r:.80}, and opening a result imports nothing"
    )
