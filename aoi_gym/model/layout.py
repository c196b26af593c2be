"""Where each source's fields lie in a system's state, and what each action means.

The state is the sources' fields side by side. The M *transmissions* are numbered source by source, each source's in the
order of its own actions, and M itself is silence. An action names one of these M + 1 *choices* for each channel.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from aoi_gym.model.system import Source

States = NDArray[np.int64]
Actions = NDArray[np.int64]
Indices = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Group(NamedTuple):
    """The sources of a system that are equal, and can therefore be handled in one batch."""

    source: "Source"
    members: Indices
    columns: Indices
    """Of the members' fields in a state, member by member."""
    transmissions: Indices


class Layout:
    """The numbering of one system's states and actions.

    Attributes:
        start: The state at a reset.
        width: The number of fields in a state.
        first_column: Source i has the columns from `first_column[i]` up to `first_column[i + 1]`.
        observed: The columns that agents see.
        is_age: For each column, whether it can grow without limit.
        silence: The choice that leaves a channel unused, which is M.
        choices: M + 1.
        action_shape: That of one action: (), or (K,) with K > 1 channels.
        first_transmission: Source i's own action a is the choice `first_transmission[i] + a`, unless it is silence.
        sender: For each choice, the source that sends, or N for silence.
        own_silence: For each source, its own number for silence.
        shares: The weights, scaled to sum to 1.
        relays_only: Whether every source is a relay. The cost is then an age, plus any transmit cost.
        transmit_costs: Each source's.
        groups: The sources, with equal ones together.
    """

    def __init__(self, sources: Sequence["Source"], weights: Sequence[float], channels: int) -> None:
        fields = [(source, field) for source in sources for field in source.fields]
        self.start = np.array([value for source in sources for value in source.start], np.int64)
        self.width = len(fields)
        self.first_column = _running_totals([len(source.fields) for source in sources])
        self.observed = np.flatnonzero([field not in source.hidden for source, field in fields])
        self.has_hidden_fields = len(self.observed) < self.width
        self.is_age = np.array([field in source.ages for source, field in fields])

        self.own_silence = np.array([len(source.actions) - 1 for source in sources])
        self.first_transmission = _running_totals(self.own_silence.tolist())
        self.silence = int(self.first_transmission[-1])
        self.choices = self.silence + 1
        self.channels = channels
        self.action_shape = () if channels == 1 else (channels,)
        self.sender = np.append(np.repeat(np.arange(len(sources)), self.own_silence), len(sources))

        self.shares = np.array(weights) / sum(weights)
        self.relays_only = all(source.is_relay for source in sources)
        self.transmit_costs = np.array([source.transmit_cost for source in sources])
        self.groups = self._grouped(sources)

    def columns(self, source: int) -> slice:
        """Where a source's fields lie in a state."""
        return slice(self.first_column[source], self.first_column[source + 1])

    def own_actions(self, actions: Actions) -> Actions:
        """What n actions mean to the sources, as (n, N). Where two channels name one source, the first counts."""
        choices = actions.reshape(-1, self.channels)
        rows = np.arange(len(choices))
        own = np.tile(np.append(self.own_silence, 0), (len(choices), 1))  # silence writes into a spare column
        for channel in reversed(range(self.channels)):
            senders = self.sender[choices[:, channel]]
            own[rows, senders] = choices[:, channel] - self.first_transmission[senders]
        return own[:, :-1]

    def sends(self, actions: Actions) -> Flags:
        """For n actions, which sources take a channel, as (n, N)."""
        return self.own_actions(actions) != self.own_silence

    def _grouped(self, sources: Sequence["Source"]) -> list[Group]:
        members = defaultdict(list)
        for index, source in enumerate(sources):
            members[source].append(index)
        groups = []
        for source, indices in members.items():
            columns = self.first_column[indices, None] + np.arange(len(source.fields))
            transmissions = self.first_transmission[indices, None] + np.arange(len(source.actions) - 1)
            groups.append(Group(source, np.array(indices), columns.ravel(), transmissions.ravel()))
        return groups


def _running_totals(counts: list[int]) -> Indices:
    return np.cumsum([0, *counts])
