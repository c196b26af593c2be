"""Modules such as a user would write, for the tests of `--system`."""

import importlib
import sys
from pathlib import Path

SENSOR = """
from typing import NamedTuple
from aoi_gym import CustomSystem

print("loading")

class Sensor(NamedTuple):
    age: int = 1
    battery: int = 0

def slot(state, action, coin):
    sends = action == 0 and state.battery > 0
    age = 1 if sends and coin(0.8) else state.age + 1
    battery = min(state.battery - sends + coin(0.3), 5)
    return Sensor(age, battery), age

system = CustomSystem(slot, start=Sensor(), actions=["send", "wait"], ages=["age"])

def eager(observations):
    return 0 * observations[:, 0]
"""
SENSOR_OPTIMUM = 2.90639

LINK = """
from typing import NamedTuple
from aoi_gym import CustomSystem

class Link(NamedTuple):
    age: int = 1

def slot(state, action, coin):
    age = 1 if action == 0 and coin(0.5) else state.age + 1
    return Link(age), age

system = CustomSystem(slot, start=Link(), actions=["send", "wait"], ages=["age"])

def eager(observations):
    return 0 * observations[:, 0]
"""
"""Always sending is optimal, with an average of 2. Sending at random gives 4."""


def write_module(code, name="mine"):
    """Into the working folder, in place of any that was imported under this name."""
    Path(f"{name}.py").write_text(code)
    sys.modules.pop(name, None)
    importlib.invalidate_caches()
