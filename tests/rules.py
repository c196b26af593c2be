"""Rules as users write them from papers, and a plain solver to check ours against."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from aoi_gym import CustomSystem

SEND, WAIT = 0, 1
TWO = ["send", "wait"]


class Link(NamedTuple):
    age: int = 1


class Moded(NamedTuple):
    age: int = 1
    mode: int = 0


class Flagged(NamedTuple):
    age: int = 1
    flag: bool = False


class Pair(NamedTuple):
    first: int = 1
    second: int = 2


class Buffer(NamedTuple):
    age: int = 1
    head: int = -1
    tail: int = -1


def link(cost=lambda age: age, chance=0.5, price=0.0, ages=("age",)):
    def slot(state, action, coin):
        age = 1 if action == SEND and coin(chance) else state.age + 1
        return Link(age), cost(age) + price * (action == SEND)

    return CustomSystem(slot, Link(), TWO, ages=ages)


def queue(arrival, price=2):
    """The length stands in the place of the age. Sending is the faster service."""

    def slot(state, action, coin):
        length = state.age - (state.age > 0 and coin(0.7 if action == SEND else 0.4)) + coin(arrival)
        return Link(length), length + price * (action == SEND)

    return CustomSystem(slot, Link(0), TWO, ages=["age"])


def mortal(chance, from_age=0):
    """A node that fails for good, and then costs 20 a slot."""

    def slot(state, action, coin):
        if state.flag or (state.age > from_age and coin(chance)):
            return Flagged(1, True), 20
        age = 1 if action == SEND and coin(0.5) else state.age + 1
        return Flagged(age, False), min(age, 30)

    return CustomSystem(slot, Flagged(), TWO, ages=["age"])


def harq(state, action, coin):
    """Each retransmission halves the chance of an error."""
    if action == 2:
        return Moded(state.age + 1, 0), state.age + 1
    tries = state.mode if action == 1 else 0
    if coin(1 - 0.5 ** (tries + 1)):
        return Moded(tries + 1, 0), tries + 1 + 4
    return Moded(state.age + 1, (tries + 1) % 4), state.age + 1 + 4


def incorrect_information(state, action, coin):
    """The time for which the monitor has been wrong about a Markov source with four values."""
    is_in_step = state.age == 0 or (action == SEND and coin(0.7))
    age = 0 if coin(0.7 if is_in_step else 0.1) else state.age + 1
    return Link(age), age + 3 * (action == SEND)


def first_come_first_served(state, action, coin):
    """A buffer for two updates, in which an empty place has the age −1."""
    age, head, tail = state
    if action == SEND and head < 0:
        head = 0
    elif action == SEND and tail < 0:
        tail = 0
    if head >= 0 and coin(0.7):
        age, head, tail = head, tail, -1
    return Buffer(age + 1, head + (head >= 0), tail + (tail >= 0)), age + 1


def two_hops(state, action, coin):
    at_relay = 1 if action == 0 and coin(0.8) else state.first + 1
    at_monitor = state.first + 1 if action == 1 and coin(0.7) else state.second + 1
    return Pair(at_relay, at_monitor), at_monitor


def two_queues(state, action, coin):
    lengths = [n - (action == which and n > 0 and coin(0.9)) + coin(0.25) for which, n in enumerate(state)]
    return Pair(*lengths), lengths[0] + 2 * lengths[1]


def sleep_and_wake(state, action, coin):
    if action == WAIT:
        return Flagged(state.age + 1, False), state.age + 1
    if not state.flag:
        return Flagged(state.age + 1, True), state.age + 1 + 4
    age = 1 if coin(0.7) else state.age + 1
    return Flagged(age, True), age + 8


def time_division(state, action, coin):
    """No coin at all, and one slot in seven is ours."""
    age = 1 if action == SEND and state.mode == 0 else state.age + 1
    return Moded(age, (state.mode + 1) % 7), age + 0.5 * (action == SEND)


def fading(state, action, coin):
    level = coin.pick([[0.6, 0.4, 0], [0.1, 0.8, 0.1], [0, 0.3, 0.7]][state.mode])
    age = 1 if action == SEND and coin([0.1, 0.5, 0.9][level]) else state.age + 1
    return Moded(age, level), age + 5 * (action == SEND)


def clocked(state, action, coin):
    """The second field counts the slots, and costs nothing."""
    age = 1 if action == SEND and coin(0.5) else state.first + 1
    return Pair(age, state.second + 1), age


def fork(state, action, coin):
    """The first slot decides for good how strong the link is."""
    if state.mode == 0:
        return Moded(1, 1 + coin(0.25)), 0
    age = 1 if action == SEND and coin(0.5 / state.mode) else state.age + 1
    return Moded(age, state.mode), age


def bounded(state, action, coin):
    age = 1 if action == SEND and coin(0.5) else min(state.age + 1, 6)
    return Link(age), age + 3 * (action == SEND)


FROM_PAPERS = {
    "harq": CustomSystem(harq, Moded(), ["new", "again", "idle"], ages=["age"]),
    "incorrect information": CustomSystem(incorrect_information, Link(0), TWO, ages=["age"]),
    "first come first served": CustomSystem(first_come_first_served, Buffer(), TWO, ages=Buffer._fields),
    "two hops": CustomSystem(two_hops, Pair(), ["first", "second"], ages=Pair._fields),
    "queue": queue(0.5),
    "sleep and wake": CustomSystem(sleep_and_wake, Flagged(), TWO, ages=["age"]),
    "time division": CustomSystem(time_division, Moded(), TWO, ages=["age"]),
    "fading": CustomSystem(fading, Moded(), TWO, ages=["age"]),
    "reward": link(lambda age: -1 / age, price=0.4),
    "no ages": CustomSystem(bounded, Link(), TWO),
}
TWO_QUEUES = CustomSystem(two_queues, Pair(), ["first", "second"], ages=Pair._fields)
CLOCKED = CustomSystem(clocked, Pair(), TWO, ages=Pair._fields)
FORK = CustomSystem(fork, Moded(), TWO, ages=["age"])


def quick_and_slow(names, quick):
    """Parameters of a test, of which only some run by default."""
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


def always(observations):
    return np.full(len(observations), SEND)


def never(observations):
    return np.full(len(observations), WAIT)


def sends_when(condition):
    """A policy, from a condition on the first field."""
    return lambda observations: np.where(condition(observations[:, 0]), SEND, WAIT)


def threshold_average(threshold, chance, price):
    """Of `link` when it sends from this age on, by renewal theory. A cycle is `threshold` − 1 waits and some tries."""
    length = threshold - 1 + 1 / chance
    square = length**2 + (1 - chance) / chance**2
    return ((square + length) / 2 + price / chance) / length


def by_linear_program(system, cap, probabilities=None):
    """The least average cost with every age clipped at `cap`, over the long-run shares of the states and actions.

    Given the `probabilities` of the actions, it is the average of the policy that has them in every state.
    """
    actions = range(len(system.actions))
    mixtures = np.eye(len(actions)) if probabilities is None else [probabilities]
    ceiling = [cap if field in system.ages else 10**9 for field in system.fields]
    states = [system.start]
    numbers = {system.start: 0}
    costs = []
    balance = []
    for state in states:
        for mixture in mixtures:
            column = len(costs)
            costs.append(0.0)
            balance.append((1.0, numbers[state], column))
            for action in np.flatnonzero(mixture).tolist():
                for chance, after, cost in system.outcomes(state, action):
                    clipped = tuple(map(min, after, ceiling))
                    if clipped not in numbers:
                        numbers[clipped] = len(states)
                        states.append(clipped)
                    costs[column] += mixture[action] * chance * cost
                    balance.append((-mixture[action] * chance, numbers[clipped], column))
    values, rows, columns = zip(*balance, strict=True)
    equations = sparse.vstack([sparse.coo_array((values, (rows, columns))), np.ones((1, len(costs)))])
    accuracy = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "presolve": False}
    return linprog(costs, A_eq=equations, b_eq=[0] * len(states) + [1], options=accuracy).fun
