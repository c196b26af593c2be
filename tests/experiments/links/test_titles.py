import pytest

from aoi_experiments.links import titles


def test_titles_are_matched_whole_in_any_case():
    assert titles.columns_meaning("src", ["Sender ID", "resource", "TX", "tx power"]) == [0, 2]


def test_the_ends_of_a_link_are_found_in_their_order():
    assert titles.ends_named("Receivers \\ from") == ["dst", "src"]
    assert titles.ends_named("to the sender", prepositions=False) == ["src"]


@pytest.mark.parametrize(
    "title",
    ["loss", "Packet Loss (%)", "lossRate", "lost", "PER", "per", "mean_per", "uplinkPER", "PLR", "BLER", "drop rate"],
)
def test_titles_of_a_loss(title):
    assert titles.is_loss(title)


@pytest.mark.parametrize("title", ["lossless share", "1 - loss", "error-free", "success (0 = lost)", "per_uplink"])
def test_titles_that_leave_a_doubt(title):
    assert titles.is_no_ratio(title)
    assert not titles.is_loss(title)


@pytest.mark.parametrize("title", ["quality", "percent", "number", "transmission", "acks per packet", "performance"])
def test_titles_that_may_well_be_a_ratio(title):
    assert not titles.is_no_ratio(title)
