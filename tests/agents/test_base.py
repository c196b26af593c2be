import numpy as np
import pytest

from aoi_agents import Agent, SPAoR


class Biased(Agent):
    def act(self, ages):
        return np.tile([0.7, 0.3, 0], (len(ages), 1))


def test_one_observation_gets_one_answer():
    assert SPAoR()([1, 1, 5]).shape == ()
    assert Biased()([1, 1, 5]).shape == (3,)


def test_another_width_is_refused():
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        SPAoR()([1, 1, 5, 5])


def test_predict_samples_even_if_deterministic():
    agent = Biased()
    agent.rng = np.random.default_rng(0)
    actions, _ = agent.predict(np.ones((20_000, 3)), deterministic=True)
    assert np.bincount(actions, minlength=3) / 20_000 == pytest.approx([0.7, 0.3, 0], abs=0.01)


def test_predict_hands_the_state_back():
    assert SPAoR().predict([0, 1, 1], "state")[1] == "state"


def test_a_subclass_that_decides_anew_inherits_no_declaration():
    class Changed(SPAoR):
        def act(self, ages):
            return ages[:, 1] % 2

    assert SPAoR.ignores_stale_relay
    assert not (Changed.memoryless or Changed.ignores_stale_relay)


def test_a_subclass_that_decides_alike_keeps_the_declarations():
    class Renamed(SPAoR):
        pass

    assert Renamed.ignores_stale_relay
