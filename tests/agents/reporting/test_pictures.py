import matplotlib
import numpy as np

from aoi_agents import RPAoR, SPAoR
from aoi_agents.reporting import SPAN, decisions, pictures
from aoi_gym import Action
from tiny_runs import RELAY


def count_of(colour, pixels):
    return np.count_nonzero((pixels == colour).all(axis=-1))


def test_the_decisions_are_indexed_by_the_two_lags():
    forwards = decisions(RELAY, lambda ages: (ages[:, 2] - ages[:, 1] > 4).astype(int))[..., Action.O_R]
    assert np.isnan(forwards[0]).all()  # r = s = 0 cannot be
    assert (forwards[1:] == (np.arange(SPAN + 1) > 4)).all()


def test_a_policy_that_forwards_more_has_more_of_that_colour():
    forward = (0x1B, 0x4F, 0x86)
    sp, rp = (pictures.decision_maps(RELAY, {"learned": agent}) for agent in (SPAoR(), RPAoR()))
    assert count_of(forward, rp) > 10 * count_of(forward, sp)


def test_the_users_matplotlib_settings_change_nothing():
    values = {"average AoI": np.array([1.0, 3.0])}
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        drawn = pictures.source_bars(values)
    assert np.array_equal(drawn, pictures.source_bars(values))
