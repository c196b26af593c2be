"""What an agent remembers of a source whose fields are partly hidden: the last few uses of each action.

A hidden field, such as a link's state, shows in how an action turned out. In a network a source may send once in many
slots, so a window of the last few slots would mostly hold silence.
"""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Actions, Flags
from aoi_gym.support import compiled

Floats32 = NDArray[np.float32]

_NEVER = 1e6  # slots ago; the features of such a use are 0
_FADING = 4.0  # slots, after which a use counts half
_RECENCY_FEATURES = 2


class Memory:
    """The shape of a memory, which is an array (copies, sources, actions, uses, 1 + fields).

    A use has the slots since then, and an outcome for each field: whether an age grew as usual, or another field's
    value. The latest use comes first.
    """

    def __init__(self, sources: int, actions: int, uses: int, is_age: Flags) -> None:
        self.shape = (sources, actions, uses, 1 + len(is_age))
        self.is_age = is_age
        self.feature_count = actions * uses * (_RECENCY_FEATURES + len(is_age))

    def empty(self, copies: int) -> Floats32:
        memories = np.zeros((copies, *self.shape), np.float32)
        memories[..., 0] = _NEVER
        return memories

    def after(self, memories: Floats32, before: Floats32, own_actions: Actions, after: Floats32) -> Floats32:
        """New memories, given each source's fields before and after a slot."""
        if not self.feature_count:
            return memories
        outcomes = np.where(self.is_age, np.where(after > before, -1, 1), np.sign(after) * np.log1p(np.abs(after)))
        return _remembered(memories, own_actions, outcomes.astype(np.float32))

    def features(self, memories: Floats32) -> Floats32:
        """(copies, sources, `feature_count`)."""
        return _faded(memories.reshape(-1, self.shape[-1])).reshape(*memories.shape[:2], self.feature_count)


@compiled
def _remembered(old: Floats32, own_actions: Actions, outcomes: Floats32) -> Floats32:
    copies, sources, actions, uses, numbers = old.shape
    new = old.copy()
    for copy in range(copies):
        for source in range(sources):
            taken = own_actions[copy, source]
            for use in range(1, uses):
                for number in range(numbers):
                    new[copy, source, taken, use, number] = old[copy, source, taken, use - 1, number]
            new[copy, source, taken, 0, 0] = 0
            for number in range(1, numbers):
                new[copy, source, taken, 0, number] = outcomes[copy, source, number - 1]
            for action in range(actions):
                for use in range(uses):
                    new[copy, source, action, use, 0] += 1
    return new


@compiled
def _faded(uses: Floats32) -> Floats32:
    features = np.empty((len(uses), _RECENCY_FEATURES + uses.shape[1] - 1), np.float32)
    for row in range(len(uses)):
        slots_ago = uses[row, 0]
        weight = _FADING / (_FADING + slots_ago - 1)
        features[row, 0] = weight
        features[row, 1] = slots_ago == 1
        for field in range(uses.shape[1] - 1):
            features[row, _RECENCY_FEATURES + field] = weight * uses[row, 1 + field]
    return features
