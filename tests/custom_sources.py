"""Small custom sources, each with a trap for a network's bound."""

from typing import NamedTuple

from aoi_gym import CustomSystem


class Age(NamedTuple):
    age: int = 1


class Sampled(NamedTuple):
    phase: int = 0
    age: int = 1


class Rested(NamedTuple):
    rest: int = 0


def link(chance, cost=lambda age: age):
    """A direct link with fresh updates, whose slot costs any function of the age."""

    def slot(state, action, coin):
        age = 1 if action == 0 and coin(chance) else state.age + 1
        return Age(age), cost(age)

    return CustomSystem(slot, Age(), ["send", "wait"], ages=["age"])


def periodic(period, first_phase=0):
    """A sensor on a perfect link that samples every `period` slots, so that its update is `phase` slots old."""

    def slot(state, action, coin):
        age = state.phase + 1 if action == 0 else state.age + 1
        return Sampled((state.phase + 1) % period, age), age

    return CustomSystem(slot, Sampled(first_phase, period), ["send", "wait"], ages=["age"])


def resting(worth):
    """A source for which a higher age is better: a transmission earns `worth` of the slots since the last one."""

    def slot(state, action, coin):
        if action == 0:
            return Rested(0), -worth(state.rest)
        return Rested(state.rest + 1), 0

    return CustomSystem(slot, Rested(), ["send", "wait"], ages=["rest"])
