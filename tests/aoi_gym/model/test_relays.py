import numpy as np

from aoi_gym import Network, RelaySystem
from aoi_gym.model import ages_of, by_source, destination_ages, own_action, parameters_of, silence, transmission

LAYOUT = Network([RelaySystem()] * 4).layout


def test_the_action_codes_are_those_of_the_layout():
    actions = np.arange(LAYOUT.choices)
    assert [[own_action(action, i) for i in range(4)] for action in actions] == LAYOUT.own_actions(actions).tolist()
    assert [transmission(i, route) for i in range(4) for route in (0, 1)] + [silence(4)] == actions.tolist()


def test_the_ages_lie_where_the_layout_has_them():
    row = np.arange(LAYOUT.width)
    for i in range(4):
        assert list(ages_of(row, i)) == by_source(row)[i].tolist() == row[LAYOUT.columns(i)].tolist()
    assert destination_ages(row).tolist() == [2, 5, 8, 11]


def test_parameters_come_by_name():
    assert parameters_of([RelaySystem(), RelaySystem(transmit_cost=2)]).transmit_cost.tolist() == [0, 2]
