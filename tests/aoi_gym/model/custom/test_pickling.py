import pickle
from typing import NamedTuple

from aoi_gym import CustomSystem
from helpers import python

NOTEBOOK = """
from typing import NamedTuple
import gymnasium as gym
from aoi_gym import CustomSystem

class Link(NamedTuple):
    age: int = 1

system = CustomSystem(lambda state, action, coin: (Link(state.age + 1), 0), Link(), ["wait"], ages=["age"])
envs = gym.make_vec("aoi_gym:AoICustom-v0", 1, "async", vector_kwargs={"context": "spawn"}, system=system)
envs.reset(seed=0)
[state] = envs.step([0])[4]["state"]
envs.close()
print(state, isinstance(state, Link))
"""


def test_a_notebooks_state_comes_back_from_a_subprocess_as_its_own_class():
    assert python(NOTEBOOK) == "Link(age=2) True\n"


def test_a_state_that_is_defined_in_a_function_can_be_pickled():
    class Link(NamedTuple):
        age: int = 1

    system = CustomSystem(lambda state, action, coin: (state, 0), Link(), ["wait"])
    state = pickle.loads(pickle.dumps(system.state_from((7,))))
    assert (type(state), state.age) == (Link, 7)
