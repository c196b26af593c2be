from aoi_experiments import style
from aoi_gym import Network, RelaySystem, catalog
from systems import SENSOR


def test_titles():
    parameters = "$p$ = 0.8, $(P_1, P_2, P_3)$ = (0.2, 0.8, 0.3)"
    assert style.system_title(RelaySystem()) == parameters
    assert style.system_title(catalog.deadline(RelaySystem())) == f"deadline (slots = 8)\n{parameters}"
    assert style.system_title(Network([SENSOR] * 3, channels=2)) == "A network of 3 sources on 2 channels"


def test_a_users_name_is_never_read_as_a_formula():
    assert style.system_title(SENSOR.found_at("$x^$.py:system")) == r"\$x^\$.py:system"
