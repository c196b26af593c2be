import shutil

import pytest

from aoi_experiments.sweep import read_sweep
from aoi_gym import Network, RelaySystem, catalog
from helpers import FIXTURES


def systems_in(file):
    return [cell.system for cell in read_sweep(file)]


def test_several_grids_are_joined_without_repeats(write):
    file = write('agents = "sp"\n[[systems]]\np = [0.8, 1]\n[[systems]]\nlinks = [[0.2, 0.8, 0.3], [1, 0, 0]]')
    assert systems_in(file) == [RelaySystem(), RelaySystem(p=1), RelaySystem(0.8, 1, 0, 0)]


def test_a_catalogue_entrys_parameters_are_axes_of_the_grid(write):
    file = write('agents = "sp"\n[systems]\nsystem = "bursty"\np = 1\nwith = {correlation = [0, 0.5], observed = true}')
    assert systems_in(file) == [catalog.bursty(RelaySystem(p=1), each, observed=True) for each in (0, 0.5)]


def test_the_deadlines_slots_are_not_the_sweeps(write):
    [cell] = read_sweep(write('agents = "sp"\nslots = 100\n[systems]\nsystem = "deadline"\nwith.slots = 5'))
    assert (cell.system, cell.slots) == (catalog.deadline(RelaySystem(), 5), 100)


def test_copies_of_a_catalogue_entry_on_two_channels(write):
    text = 'agents = "whittle"\n[[networks]]\nsources = 3\nchannels = 2\nsystem = "power_cost"\np = 1\nwith.power = 3'
    [cell] = read_sweep(write(text))
    assert cell.system == Network([catalog.power_cost(RelaySystem(p=1), 3)] * 3, channels=2)
    assert cell.name == "3 sources, system = power_cost, p = 1, power = 3, channels = 2"


def test_channels_replace_those_of_a_file(write, tmp_path):
    shutil.copy(FIXTURES / "network-format-1.csv", tmp_path / "trio.csv")
    cells = read_sweep(write('agents = "oldest"\nnetworks = ["trio.csv", {file = "trio.csv", channels = 2}]'))
    assert [(cell.name, cell.system.channels) for cell in cells] == [("trio", 1), ("trio, channels = 2", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[systems]\npsd = 0.1", "did you mean 'p_sd'"),
        ("[systems]\nseeds = [1]", "belongs at the top"),
        ("[systems]\np = []", "p is empty"),
        ("[systems]\nlinks = [[0.1, 0.2]]", "each of links"),
        ("[systems]\nlinks = [0.1, 0.2, 0.3]\np_sd = 1", "not both"),
        ("[systems]\nsystem = 3", "must be a name in quotes"),
        ('[systems]\nsystem = "bursti"', "did you mean 'bursty'"),
        ('[systems]\nsystem = "bursty"\ncorrelation = 0.5', "correlation belongs under with"),
        ('[systems]\nsystem = "bursty"\nwith = "correlation=0.5"', "with must be a table"),
        ('[systems]\nsystem = "bursty"\nwith.correlation = [0.5, 1]', r"correlation must be a number in \[0, 1\)"),
        ('[systems]\nsystem = "bursty"\nwith.power = 2', "unknown parameter of bursty 'power'"),
        ('[systems]\nsystem = "bursty"\nwith.p = 1', "unknown parameter under with 'p'"),
        ("[systems]\nwith.power = 2", "power"),
        ('networks = ["absent.csv"]', "cannot read .*absent.csv"),
        ("[[networks]]\nchannels = 2", "either file or sources"),
        ("[[networks]]\nsources = 2\nchannels = 0", "channels must be a whole number"),
        ('[[networks]]\nsources = 2\nsystem = "deadline"\nwith.slots = [4, 5]', "slots must be a number"),
        ('networks = [{sources = 2, name = "a"}, {sources = 3, name = "a"}]', "the same name"),
    ],
)
def test_a_bad_system_is_refused(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_sweep(write('agents = ["sp"]\n' + text))
