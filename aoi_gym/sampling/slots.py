"""What was played, as the simulators and the environments hand it to whatever adds it up."""

from typing import NamedTuple

from aoi_gym.model import Actions, Floats, States


class Slots(NamedTuple):
    """Consecutive slots of parallel copies of one system."""

    before: States
    """The state in which each action was chosen, as (slots, copies, width)."""
    actions: Actions
    """(slots, copies), or (slots, copies, K)."""
    after: States
    costs: Floats
    """(slots, copies)."""
