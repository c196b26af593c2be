import numpy as np
import pytest
from scipy.signal import lfilter

from aoi_gym import Network, RelaySystem
from aoi_gym.sampling.timescales import memory_of, usual_waits


@pytest.mark.parametrize("channels, wait", [(1, 20), (5, 4), (50, 2)])
def test_equal_sources_wait_for_their_turn(channels, wait):
    assert usual_waits(Network([RelaySystem(1, 0.5, 0, 0)] * 10, channels=channels)) == pytest.approx([wait] * 10)


def test_the_memory_of_an_autoregression_is_its_correlation_time():
    values = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(5000, 20, 1)), axis=0)
    assert memory_of(values, np.array([False])) == pytest.approx(20, rel=0.1)
