import math
from pathlib import Path

import numpy as np
import pytest

from aoi_gym.support import checks


@pytest.mark.parametrize("value", [True, "1", None, math.nan, math.inf, 10**400, -1, [1]])
def test_what_is_no_number_in_range_is_named(value):
    with pytest.raises(ValueError, match=r"cost must be a number in \[0, inf\), got"):
        checks.number("cost", value, 0)


def test_an_open_end_is_excluded():
    with pytest.raises(ValueError, match=r"in \(0, 1\]"):
        checks.chance("p", -1e-17, above=True)


@pytest.mark.parametrize("value", [10**7, 1e7, np.int32(10**7)])
def test_a_whole_number_becomes_an_int(value):
    result = checks.whole("slots", value, 1)
    assert (result, type(result)) == (10**7, int)


@pytest.mark.parametrize("value", [True, 1.5, "1", -1, math.nan, math.inf])
def test_what_is_no_seed_is_refused(value):
    with pytest.raises(ValueError, match="seed"):
        checks.seed(value)


def test_a_tilde_is_the_home_folder_only_at_the_front():
    assert (checks.path("~/runs"), checks.path("runs/~")) == (Path.home() / "runs", Path("runs/~"))


def test_an_unknown_name_gets_the_nearest_as_a_hint():
    with pytest.raises(ValueError, match="did you mean 'ppo'"):
        checks.one_of("agent", "PPO2", ["dqn", "ppo"])
