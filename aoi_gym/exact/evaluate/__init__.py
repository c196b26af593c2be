"""The exact long-run averages of any policy on the relay.

Start at evaluation.py. It asks stops.py whether the policy can stop delivering for good, and if not, takes the averages
over the Markov chain of chain.py.
"""

from aoi_gym.exact.evaluate.evaluation import Evaluation, evaluate, evaluate_trusted
from aoi_gym.exact.evaluate.outcomes import OUTCOMES, outcome_chances

__all__ = ["OUTCOMES", "Evaluation", "evaluate", "evaluate_trusted", "outcome_chances"]
