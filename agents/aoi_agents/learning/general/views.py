"""Takes a system's observations and masks apart into a row for each source, and puts their actions together again.

Sources may differ in their fields and actions, so the rows are padded. A row's fields are its ages and then the others.
Its *own actions* are its transmissions and, in the last place, silence.
"""

import json
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_agents.learning.general.memory import Floats32, Memory
from aoi_gym.model import Actions, Flags, Floats, Indices, System
from aoi_gym.support import compiled

_FEATURES_PER_SPAN = 4
_SCALES = (2.0, 12.0)  # slots; the logarithm tells longer spans apart
_MOST_COMPARED_AGES = 5  # the differences of more would swamp the other features
_LONGEST_WAIT = 10**6  # slots, however small a source's weight; well within the whole numbers that float32 holds
_SPANS_PER_PATIENCE = 5  # longer spans look alike, so that an age which grows for ever stays within what was trained on


class View(NamedTuple):
    """What a learner knows of n copies of N sources in one slot."""

    fields: Floats32
    """(n, N, fields)."""
    features: Floats32
    """(n, N, features)."""
    allowed: Flags
    """(n, N, own actions)."""
    fewest_senders: Indices
    """(n,). The channels on which the masks forbid silence."""


class Viewer:
    """Makes the views of one system. It keeps the system's layout and weights, and nothing of its rules.

    Attributes:
        turn: The share of the slots in which a source can send, if all have the same.
        kinds: For each source a number, which it shares with its exact copies of the same weight.
        limits: For each source, `patience` rounds in slots. A *round* of source i is Σⱼ √(wⱼ/wᵢ) / K slots and at least
            one, which is how often it should send if all links were alike.
    """

    def __init__(self, system: System, patience: int, remembered_uses: int, flagged_values: int = 0) -> None:
        layout = system.layout
        self.sources = len(system.sources)
        self.channels = system.channels
        self.turn = min(self.channels / self.sources, 1)
        self.shares = layout.shares
        self.kinds = _kinds_of(system)
        self.observation_width = len(layout.observed)
        self.action_shape = layout.action_shape
        self.is_relay = np.array([source.is_relay for source in system.sources])

        roots = np.sqrt(layout.shares)
        rounds = np.maximum(roots.sum() / self.channels / np.maximum(roots, 1 / _LONGEST_WAIT), 1)
        self.limits: Floats = np.minimum(patience * rounds, _LONGEST_WAIT)

        owners = np.searchsorted(layout.first_column, layout.observed, side="right") - 1
        is_age = layout.is_age[layout.observed]
        ages = _padded([np.flatnonzero((owners == source) & is_age) for source in range(self.sources)])
        others = _padded([np.flatnonzero((owners == source) & ~is_age) for source in range(self.sources)])
        self.columns = np.hstack([ages, others])
        self.age_count = ages.shape[1]
        compared = combinations(range(min(self.age_count, _MOST_COMPARED_AGES)), 2)
        self.pairs = np.array(list(compared), np.intp).reshape(-1, 2)

        first = layout.first_transmission
        transmissions = _padded([np.arange(first[source], first[source + 1]) for source in range(self.sources)], 1)
        self.is_transmission = transmissions >= 0
        self.transmissions = np.where(self.is_transmission, transmissions, layout.silence)
        self.silent_choice = layout.silence
        self.silence = transmissions.shape[1]
        self.own_action_count = self.silence + 1

        field_count = self.columns.shape[1]
        uses = remembered_uses if layout.has_hidden_fields else 0
        self.memory = Memory(self.sources, self.own_action_count, uses, np.arange(field_count) < self.age_count)
        self.flagged_values = flagged_values
        span_features = _FEATURES_PER_SPAN * (field_count + len(self.pairs))
        self.feature_count = span_features + flagged_values * field_count + self.memory.feature_count

    def fields(self, observations: NDArray) -> Floats32:
        padded = np.zeros((len(observations), self.observation_width + 1), np.float32)
        padded[:, :-1] = observations
        fields = padded.take(self.columns, axis=1)
        if self.is_relay.any():  # a relay with nothing fresher than D is as good as one with r = d
            np.minimum(fields[..., 1], fields[..., 2], out=fields[..., 1], where=self.is_relay)
        return fields

    def view(self, fields: Floats32, masks: Flags | None, memories: Floats32) -> View:
        """Without masks, every action is allowed."""
        features = _encoded(fields, self.age_count, self.pairs, _SPANS_PER_PATIENCE * self.limits, self.flagged_values)
        if self.memory.feature_count:
            features = np.concatenate([features, self.memory.features(memories)], axis=2)
        choices = self.silent_choice + 1
        if masks is None:
            masks = np.ones((len(fields), self.channels * choices), np.bool_)
        by_channel = masks.reshape(len(fields), self.channels, choices)
        fewest_senders = self.channels - np.count_nonzero(by_channel[:, :, -1], axis=1)
        allowed = _own_masks(masks, self.transmissions, self.is_transmission, fewest_senders)
        return View(fields, features, allowed, fewest_senders)

    def actions(self, own_actions: Actions) -> Actions:
        """The system's actions for (n, N) own actions, of which at most K in a row are transmissions."""
        sends = own_actions != self.silence
        copies, senders = np.nonzero(sends)
        channels = sends.cumsum(axis=1)[copies, senders] - 1
        actions = np.full((len(own_actions), self.channels), self.silent_choice)
        actions[copies, channels] = self.transmissions[senders, own_actions[copies, senders]]
        return actions.reshape(len(own_actions), *self.action_shape)


def _kinds_of(system: System) -> Indices:
    """Sources are compared by their descriptions without any address, since a run folder has nothing else."""
    numbers: dict[str, int] = {}
    kinds = []
    for source, weight in zip(system.sources, system.weights, strict=True):
        key = json.dumps(source.description() | {"custom": None, "weight": weight}, sort_keys=True)
        kinds.append(numbers.setdefault(key, len(numbers)))
    return np.array(kinds, np.intp)


def _padded(rows: list[Indices], least_width: int = 0) -> Indices:
    """The rows as a matrix, filled up with −1."""
    matrix = np.full((len(rows), max(least_width, *map(len, rows))), -1)
    for padded_row, row in zip(matrix, rows, strict=True):
        padded_row[: len(row)] = row
    return matrix


@compiled
def _own_masks(masks: Flags, transmissions: Indices, is_transmission: Flags, fewest_senders: Indices) -> Flags:
    """A source may be silent unless it can send and the channels that must be used need all who can."""
    sources, silence = transmissions.shape
    allowed = np.empty((len(masks), sources, silence + 1), np.bool_)
    for copy in range(len(masks)):
        able_sources = 0
        for source in range(sources):
            can_send = False
            for action in range(silence):
                is_useful = is_transmission[source, action] & masks[copy, transmissions[source, action]]
                allowed[copy, source, action] = is_useful
                can_send |= is_useful
            allowed[copy, source, silence] = not can_send
            able_sources += can_send
        if able_sources > fewest_senders[copy]:
            for source in range(sources):
                allowed[copy, source, silence] = True
    return allowed


@compiled
def _encoded(fields: Floats32, age_count: int, pairs: Indices, longest_spans: Floats, flagged_values: int) -> Floats32:
    """A *span* is a field or the difference of two ages. Each gives two fractions, its logarithm, and whether it is 0.

    A field also has a flag for each value from 1 to `flagged_values`, for rules that change abruptly, as at a deadline.
    """
    copies, sources, field_count = fields.shape
    span_count = field_count + len(pairs)
    first_flag = _FEATURES_PER_SPAN * span_count
    features = np.zeros((copies, sources, first_flag + flagged_values * field_count), np.float32)
    for copy in range(copies):
        for source in range(sources):
            for place in range(span_count):
                if place < field_count:
                    span = fields[copy, source, place]
                else:
                    younger = pairs[place - field_count, 0]
                    older = pairs[place - field_count, 1]
                    span = fields[copy, source, older] - fields[copy, source, younger]
                size = abs(span)
                if not age_count <= place < field_count:
                    size = min(size, np.float32(longest_spans[source]))
                sign = np.float32(-1 if span < 0 else 1)
                first = _FEATURES_PER_SPAN * place
                features[copy, source, first] = 2 * sign * size / (size + _SCALES[0]) - 1
                features[copy, source, first + 1] = 2 * sign * size / (size + _SCALES[1]) - 1
                features[copy, source, first + 2] = sign * np.log(size + np.float32(1)) - 1
                features[copy, source, first + 3] = size == 0
                if place < field_count and 1 <= span <= flagged_values:
                    features[copy, source, first_flag + flagged_values * place + int(span) - 1] = 1
    return features
