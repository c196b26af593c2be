import pytest

from aoi_experiments.links.ratios import Ratios, count


@pytest.mark.parametrize(("cell", "ratio"), [("0,85", 0.85), ("85\u00a0%", 0.85), ("TRUE", 1), (" lost", 0)])
def test_ratios(cell, ratio):
    assert Ratios().read(cell) == ratio


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("85", "pdr is 85, which is ambiguous"),
        ("-0.1", "between 0 and 1"),
        ("-70", "signal strengths"),
        ("nan", "pdr is 'nan'"),
        ("", "pdr is empty"),
    ],
)
def test_what_is_no_ratio(cell, message):
    with pytest.raises(ValueError, match=message):
        Ratios().read(cell)


def test_a_slight_excess_is_clipped_with_a_note():
    ratios = Ratios()
    assert ratios.read("1.02") == 1
    assert ratios.conclude() == ["Ratios of up to 1.02 were clipped to 1."]


@pytest.mark.parametrize("largest", ["0.85", "1.01"])
def test_fractions_under_a_percent_sign_are_refused(largest):
    ratios = Ratios(in_percent=True)
    ratios.read(largest)
    with pytest.raises(ValueError, match="header says percent"):
        ratios.conclude()


def test_a_count_may_have_a_comma_for_thousands():
    assert count("sent", "1,000") == 1000


@pytest.mark.parametrize("cell", ["1.000", "2.5", "-1", "50%", "1e999", ""])
def test_what_is_no_count(cell):
    with pytest.raises(ValueError, match="whole number of packets"):
        count("sent", cell)
