import lzma
import pickle

import pytest

from helpers import FIXTURES


@pytest.mark.parametrize("name", ["ppo on a relay", "dqn on a relay", "ppo on a network", "dqn on a network"])
def test_an_agent_that_version_0_2_pickled_acts_as_it_did(name):
    saved = pickle.loads(lzma.decompress((FIXTURES / "pickles-0.2/trained-agents.pickle.xz").read_bytes()))[name]
    agent = saved["agent"]
    assert agent(saved["ages"]).tolist() == saved["actions"]
    assert agent.system == saved["run"].system
    assert b"legacy" not in pickle.dumps(agent)
