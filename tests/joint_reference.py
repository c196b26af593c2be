"""A network's optimum by brute force, from nothing but each source's `outcomes`."""

import itertools
from functools import reduce

import numpy as np
from scipy import sparse


def capped_model(source, cap):
    """For each action, the transitions and the expected costs of a source whose ages stop at `cap`."""

    def clipped(state):
        fields = zip(source.fields, state, strict=True)
        return tuple(min(value, cap) if field in source.ages else value for field, value in fields)

    actions = range(len(source.actions))
    states = [tuple(source.start)]
    row_of = {states[0]: 0}
    entries = []
    for row, state in enumerate(states):  # the list grows meanwhile
        for action in actions:
            for chance, after, cost in source.outcomes(state, action):
                if clipped(after) not in row_of:
                    row_of[clipped(after)] = len(states)
                    states.append(clipped(after))
                entries.append((action, row, row_of[clipped(after)], chance, cost))

    taken, rows, next_rows, chances, costs = map(np.array, zip(*entries, strict=True))
    model = []
    for own in (taken == action for action in actions):
        transitions = sparse.csr_array((chances[own], (rows[own], next_rows[own])), (len(states), len(states)))
        model.append((transitions, np.bincount(rows[own], chances[own] * costs[own])))
    return model


def brute_force_optimum(network, caps):
    """Value iteration on the explicit joint transitions of every allowed combination of actions."""
    models = [capped_model(source, cap) for source, cap in zip(network.sources, caps, strict=True)]
    shares = np.array(network.weights) / sum(network.weights)
    moves = []
    for actions in itertools.product(*(range(len(model)) for model in models)):
        senders = sum(action < len(model) - 1 for action, model in zip(actions, models, strict=True))
        if senders <= network.channels:
            matrices, costs = zip(*(model[action] for action, model in zip(actions, models, strict=True)), strict=True)
            weighted = [share * cost for share, cost in zip(shares, costs, strict=True)]
            moves.append((reduce(sparse.kron, matrices).tocsr(), reduce(np.add.outer, weighted).ravel()))

    values = np.zeros(len(moves[0][1]))
    while True:
        change = np.min([costs + matrix @ values for matrix, costs in moves], axis=0) - values
        if np.ptp(change) < 1e-7 * max(abs(change[0]), 1):
            return change.mean()
        values += 0.8 * (change - change[0])
