import numpy as np
import pytest

from aoi_gym.exact.bounds import subproblem_of
from custom_sources import link
from systems import SENSOR


def chain_of(source, rarity, price=2.0):
    subproblem = subproblem_of(source)
    return subproblem.chain(subproblem.solve(price), rarity)


def test_rarer_ages_take_more_states():
    sizes = [len(chain_of(link(0.5), rarity).states) for rarity in (1, 1e-2, 1e-4)]
    assert sizes[0] < sizes[1] < sizes[2]


def test_a_step_has_the_true_cost_and_the_clipped_states():
    chain = chain_of(SENSOR, 0.1)
    cap = chain.table.caps["age"]
    costs, (starts, rows, chances) = chain.step(np.array([[500, 0], [2, 1], [500, 0]]), np.array([1, 0, 1]))
    assert costs == pytest.approx([501, 0.8 * 1 + 0.2 * 3, 501])
    assert starts.tolist() == [0, 2, 6, 8]
    after = dict(zip(map(tuple, chain.states[rows[:2]].tolist()), chances[:2], strict=True))
    assert after == pytest.approx({(cap, 0): 0.7, (cap, 1): 0.3})


@pytest.mark.parametrize("bump", [0, 5])
def test_caps_only_give_a_bound_where_a_lower_age_never_costs_more(bump):
    source = link(0.5, lambda age: age + bump * (2 <= age <= 4))
    assert chain_of(source, 4, 0.0).is_optimistic == (bump == 0)


@pytest.mark.parametrize(
    ("source", "rarity", "shows_all_costs"),
    [(link(0.5), 1e-6, True), (link(0.5), 0.5, False), (link(1, lambda age: age > 100), 1e-6, False)],
)
def test_a_chain_knows_whether_it_hides_costs(source, rarity, shows_all_costs):
    assert chain_of(source, rarity, 0.0).shows_all_costs == shows_all_costs
