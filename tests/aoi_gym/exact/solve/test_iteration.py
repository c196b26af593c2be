import numpy as np
import pytest

from aoi_gym import ConvergenceError, RelaySystem, solve
from aoi_gym.exact.solve import iteration
from aoi_gym.exact.solve.iteration import Gain, settle


def test_it_raises_rather_than_return_unconverged(monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_SWEEPS", 3)
    with pytest.raises(ConvergenceError):
        solve(RelaySystem())


def test_a_periodic_chain_settles():
    # Two entry states take turns. The way from the first costs 9 in 2 slots, and the way back 1 in 3.
    def sweep(entries, gain):
        return np.array([9 - 2 * gain + entries[1], 1 - 3 * gain + entries[0]])

    gain = settle(sweep, Gain(1.0, np.zeros(2)), cycle=2.5, tolerance=1e-10, anchor=0)
    assert gain.value == pytest.approx(10 / 5)
    assert gain.entries == pytest.approx([0, -5])
