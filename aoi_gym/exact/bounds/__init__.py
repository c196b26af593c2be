"""A lower bound on a network's optimum. docs/methods/bounds.md has the argument.

- `bound` gives the better of two methods: the price bound of `relaxation`, and the joint table of `joint`.
- `subproblem` says what both need from a kind of source. `relay_subproblem` and `custom_subproblem` provide it.
- `window`, `priced` and `values` solve a priced relay. `exact.tabular` does that for a custom source.
- `joint_table` solves one joint table, whose axes come from `relay_chain` and `custom_chain`.
"""

from aoi_gym.exact.bounds.bound import Bound, check_boundable, lower_bound, relax
from aoi_gym.exact.bounds.custom_subproblem import PricedCustom
from aoi_gym.exact.bounds.relaxation import Relaxation, Subproblems, subproblem_of
from aoi_gym.exact.bounds.subproblem import Priced, Subproblem
from aoi_gym.exact.bounds.values import ValueTables, relay_action_values
from aoi_gym.exact.bounds.window import deliveries_per_transmission, relaying_helps

__all__ = [
    "Bound",
    "Priced",
    "PricedCustom",
    "Relaxation",
    "Subproblem",
    "Subproblems",
    "ValueTables",
    "check_boundable",
    "deliveries_per_transmission",
    "lower_bound",
    "relax",
    "relay_action_values",
    "relaying_helps",
    "subproblem_of",
]
