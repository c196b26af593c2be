import pytest

from aoi_experiments.links.tally import Tally, channel_name


def tally_of(*rows):
    tally = Tally()
    for row in rows:
        tally.add(*row)
    return tally


def test_channels_are_pooled_by_weight_or_taken_alone():
    tally = tally_of(("a", "b", "11", 1.0, 30), ("a", "b", "12", 0.0, 10))
    assert tally.means(None) == {("a", "b"): 0.75}
    assert tally.means(11) == {("a", "b"): 1}


def test_an_absent_channel_is_refused_with_those_there_are():
    with pytest.raises(ValueError, match=r"channels are \['11', '12'\]"):
        tally_of(("a", "b", "12", 1), ("a", "b", "11", 1)).means(13)


def test_a_link_to_itself_is_no_link():
    with pytest.raises(ValueError, match="no links"):
        tally_of(("a", "a", "", 1)).means(None)


def test_a_float_is_merged_with_its_whole_number_only_where_both_occur():
    assert list(tally_of(("01", "1.0", "", 1), ("1", "2.0", "", 1)).means(None)) == [("01", "1"), ("1", "2.0")]


@pytest.mark.parametrize("cell", ["11", " 011", "11.0", "11,00"])
def test_spellings_of_a_channel(cell):
    assert channel_name(cell) == "11"
