"""Where a finite Markov chain spends its time in the long run."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.tabular.cycles import swept_shares
from aoi_gym.model import Floats
from aoi_gym.model.layout import Indices

DAMPING = 0.9
"""Each sweep moves this share of the way. That changes no long-run value, and makes a periodic chain converge."""

MAX_SOLVED = 100_000
"""The most states for a direct solution, whose time and memory can grow with their square."""

TOO_RARE = (
    "the long run is decided by events that are too rare for an exact answer, such as a failure with no way back; "
    "give such states a way back, or use aoi_gym.simulate"
)

_SETTLED = 1e-11  # the relative change of each share in a sweep; sums of a few terms round a thousand times finer
_TINY = 1e-280  # smaller shares would lose digits to underflow


def sweeps_before_solving(states: int) -> int:
    """Sweeps take linear time, and mostly suffice. After so many, a direct solution is likely to be cheaper.

    As measured with three ages, it costs as much as 4,500 sweeps at 20,000 states, and 5,000 at 50,000.
    """
    return 20 + min(states // 5, 5000)


def components(graph: sparse.csr_array) -> Indices:
    """A label for each state, which it shares with those that it can reach and be reached from."""
    graph = graph.copy()
    graph.sum_duplicates()  # SciPy's search needs each edge once
    return connected_components(graph, connection="strong")[1]


def closed_classes(graph: sparse.csr_array) -> Indices:
    """A label for each state whose component cannot be left, counting from 0, and −1 for the others."""
    labels = components(graph)
    origins = np.repeat(labels, np.diff(graph.indptr))
    is_closed = np.ones(labels.max() + 1, np.bool_)
    is_closed[origins[origins != labels[graph.indices]]] = False
    return np.where(is_closed, np.cumsum(is_closed) - 1, -1)[labels]


def long_run_shares(chain: sparse.csr_array, check_time: Callable[[], None]) -> Floats:
    """The expected share of the slots spent in each state, from state 0. Even tiny shares have their leading digits."""
    reached = breadth_first_order(chain, 0, return_predecessors=False)
    shares = np.zeros(chain.shape[0])
    chain = chain[reached][:, reached]
    classes = closed_classes(chain)
    for label, chance in enumerate(_absorption(chain, classes)):
        members = np.flatnonzero(classes == label)
        shares[reached[members]] = chance * _stationary(chain[members][:, members], check_time)
    return shares


def passing_visits(chain: sparse.csr_array, classes: Indices) -> Floats:
    """The expected visits to each state that is in no closed class. State 0 must be one of them."""
    passing = np.flatnonzero(classes < 0)
    at_start = np.zeros(len(passing))
    at_start[0] = 1
    return solved(chain[passing][:, passing], at_start, from_left=True)


def solved(chain: sparse.csr_array, right: Floats, *, from_left: bool = False) -> Floats:
    """x with x − chain·x = right, or x − x·chain = right. Pivots from the diagonal keep small entries accurate."""
    matrix = sparse.eye_array(len(right), format="csc") - chain.tocsc()
    try:
        return splu(matrix, diag_pivot_thresh=0.0).solve(right, "T" if from_left else "N")
    except RuntimeError as error:
        raise ConvergenceError(TOO_RARE) from error


def _absorption(chain: sparse.csr_array, classes: Indices) -> Floats:
    """The chance of ending in each closed class."""
    if classes.max() == 0:
        return np.ones(1)
    arrivals = passing_visits(chain, classes) @ chain[np.flatnonzero(classes < 0)]
    chances = np.bincount(classes[classes >= 0], arrivals[classes >= 0]).astype(np.float64)
    if not abs(chances.sum() - 1) < 1e-7:
        raise ConvergenceError(TOO_RARE)
    return chances


def _stationary(chain: sparse.csr_array, check_time: Callable[[], None]) -> Floats:
    """Of a chain in which every state leads to every other."""
    size = chain.shape[0]
    if size == 1:
        return np.ones(1)
    inflow = chain.T.tocsr()
    shares = np.zeros(size)
    shares[inflow[[0]].indices] = 1  # the states that lead to the first, so that the first sweep begins there
    sweeps = 0
    while sweeps < sweeps_before_solving(size) or size > MAX_SOLVED:
        sweeps += 1
        check_time()
        change = swept_shares(inflow, shares) - shares
        shares += DAMPING * change
        if (np.abs(change) <= _SETTLED * shares + _TINY).all():
            return shares / shares.sum()
    # The shares are in proportion to the visits between two visits of one state, which should be a common one.
    anchor = int(shares.argmax())
    others = np.flatnonzero(np.arange(size) != anchor)
    visits = np.ones(size)
    first_steps = chain[[anchor]].toarray()[0, others]
    visits[others] = np.abs(solved(chain[others][:, others], first_steps, from_left=True))
    return visits / visits.sum()
