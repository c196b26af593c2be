import numpy as np

from aoi_gym.exact.tabular import Explorer
from rules import FROM_PAPERS, link


def test_an_age_saturates_but_its_cost_does_not():
    table = Explorer(link(chance=0.75)).table({"age": 2})
    assert table.states.tolist() == [[1], [2]]
    assert table.transitions.toarray().tolist() == [[0.75, 0.25], [0, 1], [0.75, 0.25], [0, 1]]
    assert table.costs.tolist() == [[1.25, 2], [1.5, 3]]
    assert table.clipping["age"].tolist() == [[0, 0], [0.25, 1]]


def test_a_table_does_not_depend_on_those_made_before_it():
    system = FROM_PAPERS["two hops"]
    caps = {"first": 6, "second": 9}
    used = Explorer(system)
    used.table({"first": 3, "second": 4})
    used.table({"first": 12, "second": 13})
    again = used.table(caps)
    fresh = Explorer(system).table(caps)
    rows = again.find(fresh.states)
    assert len(again) == len(fresh)
    assert (again.costs[rows] == fresh.costs).all()
    assert np.allclose(again.graph().toarray()[rows][:, rows], fresh.graph().toarray())


def test_any_state_is_read_at_its_clipped_or_nearest_row():
    table = Explorer(link()).table({"age": 5})
    assert table.states[table.rows_of(np.array([[3], [10**9], [-4]]))].tolist() == [[3], [5], [1]]
