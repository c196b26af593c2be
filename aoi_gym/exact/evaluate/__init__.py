"""The exact long-run averages of any policy on the relay."""

from aoi_gym.exact.evaluate.evaluation import Evaluation, evaluate, evaluate_unscouted
from aoi_gym.exact.evaluate.outcomes import OUTCOMES, outcome_chances

__all__ = ["OUTCOMES", "Evaluation", "evaluate", "evaluate_unscouted", "outcome_chances"]
