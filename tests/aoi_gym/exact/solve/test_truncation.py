import pytest

from aoi_gym import RelaySystem, TooLargeError, solve


@pytest.mark.parametrize(
    "system", [RelaySystem(p=1e-5), RelaySystem(0.5, 1e-300, 0, 0), RelaySystem(transmit_cost=1e12)]
)
def test_past_the_limit_it_refuses(system):
    with pytest.raises(TooLargeError, match=r"limit.*theory.*simulate"):
        solve(system)
