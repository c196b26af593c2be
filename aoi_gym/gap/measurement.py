"""The gap of any agent, with or without memory."""

import warnings
from contextlib import suppress
from typing import Any

from aoi_gym.errors import NotMemorylessError
from aoi_gym.gap.estimate import Gap
from aoi_gym.gap.tally import Tally, reference_or_none
from aoi_gym.model import Model
from aoi_gym.policies import CheckedPolicy, Player, promises_no_memory
from aoi_gym.policies.answers import hinting_at_batches
from aoi_gym.sampling import MAX_SLOTS, Rollout, run_player, run_policy
from aoi_gym.support import checks

_HOPELESS = 20_000  # slots without a delivery, and a tenth of the run


def measure(system: Model, agent: Any, slots: int = 10**6, seed: int | None = None) -> Gap:
    """Runs an agent, and returns its gap by regret. On a network that is the gap over `lower_bound`.

    Args:
        system: A `RelaySystem` or a `Network`.
        agent: A function of the ages, a Stable-Baselines3 model, or any object with
            `predict(observation, state, episode_start, deterministic) -> (actions, state)`. It is called once a slot,
            in order, on a batch of one. With an attribute `memoryless = True` it is asked in large batches instead.
        slots: How many to run.
        seed: For the arrivals and fades, and for an agent that returns probabilities.
    """
    slots, seed = checks.whole("slots", slots, 1, MAX_SLOTS), checks.seed(seed)
    reference = reference_or_none(system)
    run = _run(system, agent, slots, seed)
    tally = Tally(system, reference, run.copies)
    with hinting_at_batches():
        for stretch in run.stretches:
            tally.add(stretch)
            if tally.stalled_for() > max(_HOPELESS, slots / 10):
                break
    if (gap := tally.gap()).note:
        warnings.warn(f"measure: {gap.note}", RuntimeWarning, stacklevel=2)
    return gap


def _run(system: Model, agent: Any, slots: int, seed: int | None) -> Rollout:
    if promises_no_memory(agent):
        with suppress(NotMemorylessError):
            return run_policy(system, CheckedPolicy(agent, system), slots, seed)
    return run_player(system, Player(agent, system), slots, seed)
