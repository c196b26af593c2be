"""Scores without sampling: the optimum, any policy's averages, regret, and a network's lower bound."""

from aoi_gym.exact.bounds import (
    Bound,
    Worth,
    check_boundable,
    lower_bound,
    relaying_helps,
    source_values,
    worth_of,
    yield_of,
)
from aoi_gym.exact.evaluation import Evaluation, evaluate, evaluate_unscouted
from aoi_gym.exact.outcomes import OUTCOMES, outcome_chances
from aoi_gym.exact.region import table_size
from aoi_gym.exact.solver import Solution, check_solvable, optimum_of, solve

__all__ = [
    "OUTCOMES",
    "Bound",
    "Evaluation",
    "Solution",
    "Worth",
    "check_boundable",
    "check_solvable",
    "evaluate",
    "evaluate_unscouted",
    "lower_bound",
    "optimum_of",
    "outcome_chances",
    "relaying_helps",
    "solve",
    "source_values",
    "table_size",
    "worth_of",
    "yield_of",
]
