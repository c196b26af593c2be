"""Scores a user's policy beside the baselines."""

from aoi_agents import registry
from aoi_agents.scoring import score
from aoi_agents.storage import Json
from aoi_experiments.report import USERS_POLICY, Progress, Report, no_progress
from aoi_gym.model import System


def assess(system: System, policy: object, *, progress: Progress = no_progress) -> Json:
    """Scores a policy beside the main protocols and the optimum, or on a network beside the schedulers.

    Args:
        system: A `RelaySystem`, a `CustomSystem` or a `Network`.
        policy: Anything that `aoi_gym.measure` takes.
        progress: Called with a task, the work done and the work in all.

    Returns:
        What `aoi-gym evaluate --json` prints. The policy's score is `["agents"]["policy"]`.

    Raises:
        ValueError: The system has no finite optimum, or the policy fails or gives an answer that is not valid.

    >>> from aoi_agents import SPAoR
    >>> from aoi_gym import RelaySystem
    >>> round(assess(RelaySystem(), SPAoR())["agents"]["policy"]["gap_percent"], 1)
    6.7
    """
    return assessment_of(system, policy, progress).as_json()


def assessment_of(system: System, policy: object, progress: Progress = no_progress) -> Report:
    report = Report.start(system, progress)
    baselines = [entry for entry in registry.baselines_meant_for(system) if entry.is_main]
    progress("scoring your policy", 0, 1)
    try:
        report.scores[USERS_POLICY] = score(system, policy, report.needed_slots)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"the policy raised {type(error).__name__}: {error}") from error
    progress("scoring your policy", 1, 1)
    report.add_baselines(baselines, progress)
    return report
