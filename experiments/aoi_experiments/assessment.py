"""Scores a user's policy beside the baselines."""

from typing import Any

from aoi_agents.scoring import score, usual_slots
from aoi_experiments import roster
from aoi_experiments.reference import Progress, check_reference, heading, no_progress
from aoi_gym import Network
from aoi_gym.model import Model


def assess(system: Model, policy: Any, *, progress: Progress = no_progress) -> dict[str, Any]:
    """The score of `policy`, under that name, beside the main protocols and the optimum, or the schedulers."""
    check_reference(system)
    report, slots = heading(system, progress), usual_slots(system) if isinstance(system, Network) else 0
    makers = {
        name: make for name, make in roster.baselines_for(system).items() if name not in ("direct", "greedy", "random")
    }
    progress("scoring", 0, len(makers) + 1)
    try:
        scores = {"policy": score(system, policy, slots)}
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"the policy raised {type(error).__name__}: {error}") from error
    for name, make in makers.items():
        progress("scoring", len(scores), len(makers) + 1)
        scores[name] = score(system, make(system), slots)
    progress("scoring", len(scores), len(scores))
    return report | {"agents": {name: each.as_json() for name, each in scores.items()}}
