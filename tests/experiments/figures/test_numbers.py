from aoi_experiments.figures import paper_numbers


def test_the_papers_numbers_agree_but_for_the_misprint():
    assert [number.paper for number in paper_numbers() if number.verdict != "agrees"] == [0.4624]
