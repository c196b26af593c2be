import numpy as np

from aoi_agents.learning.general.memory import Memory


def test_it_holds_the_last_uses_of_each_action_and_whether_the_age_dropped():
    memory = Memory(sources=1, actions=2, uses=2, is_age=np.array([True]))
    memories = memory.empty(1)
    ages = np.array([5, 6, 1, 2, 3, 4], np.float32).reshape(-1, 1, 1, 1)
    for action, before, after in zip([0, 0, 1, 0, 1], ages, ages[1:], strict=False):
        memories = memory.after(memories, before, np.array([[action]]), after)
    assert memories[0, 0].tolist() == [[[2, -1], [4, 1]], [[1, -1], [3, -1]]]
