"""The manual's example of a custom system: a sensor that sends from a battery, over one lossy link."""

from typing import NamedTuple

from aoi_gym import CustomSystem
from aoi_gym.model import Coin


class Sensor(NamedTuple):
    age: int = 1
    battery: int = 0


def slot(state: Sensor, action: int, coin: Coin) -> tuple[Sensor, float]:
    sends = action == 0 and state.battery > 0
    age = 1 if sends and coin(0.8) else state.age + 1
    battery = min(state.battery - sends + coin(0.3), 5)
    return Sensor(age, battery), age


def system() -> CustomSystem:
    """A new one, which has remembered nothing yet."""
    return CustomSystem(slot, start=Sensor(), actions=["send", "wait"], ages=["age"])
