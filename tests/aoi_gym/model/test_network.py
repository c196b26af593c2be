import pytest

from aoi_gym import CustomSystem, Network, RelaySystem
from systems import Sensor, harvest

MUTE = CustomSystem(harvest, start=Sensor(), actions=["wait"], ages=["age"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": []}, "number of sources"),
        ({"sources": RelaySystem()}, "must be a list"),
        ({"sources": [1]}, "RelaySystem or a CustomSystem"),
        ({"sources": [MUTE]}, "cannot send"),
        ({"sources": [RelaySystem()], "weights": [0]}, "weight of source '0'"),
        ({"sources": [RelaySystem()], "weights": [1, 2]}, "2 weights for 1 sources"),
        ({"sources": [RelaySystem()], "channels": 0}, "channels"),
        ({"sources": [RelaySystem()], "channels": 1.5}, "channels"),
    ],
)
def test_a_bad_network_is_refused_with_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Network(**arguments)


def test_the_description_names_the_channels_only_where_there_are_several():
    assert list(Network([RelaySystem()]).describe()) == ["network"]
    assert Network([RelaySystem()], channels=2).describe()["channels"] == 2


def test_one_number_sets_a_parameter_of_all_sources():
    network = Network([RelaySystem(), RelaySystem(p=0.1)], [1, 2])
    assert network.with_setting("p", 0.5) == Network([RelaySystem(p=0.5)] * 2, [1, 2])


def test_a_large_network_has_a_short_repr():
    assert repr(Network([RelaySystem()] * 1000, channels=3)) == "<Network of 1,000 sources on 3 channels>"


def test_a_silence_that_is_not_the_last_action_gets_a_warning():
    source = CustomSystem(harvest, start=Sensor(), actions=["Idle", "send"], ages=["age"])
    with pytest.warns(RuntimeWarning, match="'send' needs no channel and 'Idle' takes one") as caught:
        Network([source] * 3)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("actions", [["send", "wait"], ["skip", "send", "sleep"], ["high", "low"]])
def test_other_orders_of_actions_get_none(actions, recwarn):
    Network([CustomSystem(harvest, start=Sensor(), actions=actions, ages=["age"])] * 2)
    assert not recwarn
