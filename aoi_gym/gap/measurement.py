"""The gap of any agent, with or without memory, on a system or in an environment."""

import math
import warnings
from contextlib import closing, suppress

from aoi_gym.errors import NotMemorylessError
from aoi_gym.gap.estimate import Gap
from aoi_gym.gap.normalisers import normalisers_frozen
from aoi_gym.gap.playing import Copies, Play, copies_of
from aoi_gym.gap.recorder import Recorder
from aoi_gym.gap.tally import Tally, reference_or_none
from aoi_gym.model import System
from aoi_gym.policies import CheckedPolicy, Player, promises_no_memory
from aoi_gym.policies.answers import hinting_at_batches
from aoi_gym.sampling import MAX_SLOTS, Rollout, run_player, run_policy
from aoi_gym.support import checks

_SLOTS_ON_A_SYSTEM = 10**6
_SLOTS_IN_AN_ENV = 200_000  # fewer, since each step passes through Python
_HOPELESS = 20_000  # slots without a delivery, after which a run is given up
_HOPELESS_SHARE = 0.1  # of the run, if that is more
_SLOTS_BETWEEN_COLLECTIONS = 48  # of each copy; the smallest log holds 64
_MOST_IDLE_STEPS = 10_000  # in which no slot is played


def measure(system: object, agent: object, slots: int | None = None, seed: int | None = None) -> Gap:
    """Runs any agent, and returns how far its average cost lies above the optimum, with a 95% interval.

    The gap is estimated as the mean *regret* of the agent's actions, which is far less noisy than its cost.
    On a network the gap is over `lower_bound`. On a custom system that is too large to solve there is no gap, but
    still the plain average. The result's `note`, and a RuntimeWarning, say where a number is missing or in doubt.

    Given an environment, it resets that and plays the agent in it, through all its wrappers and with its masks.
    Episodes end as the environment says, and a normaliser's statistics stay as they are. This is the way to score a
    model that was trained behind wrappers.

    Args:
        system: A `RelaySystem`, a `CustomSystem` or a `Network`. Or one of our environments, inside any wrappers: a
            Gymnasium environment, a Gymnasium vector environment or a Stable-Baselines3 `VecEnv`.
        agent: A function of a batch of observations, a Stable-Baselines3 model, or any object with
            `predict(observation, state, episode_start, deterministic) -> (actions, state)`. It is called once a slot,
            in order, with a row for each sub-environment. On a system, an agent with the attribute
            `memoryless = True` is asked in large batches instead, which is far quicker.
        slots: How many to play, in all sub-environments together. By default a million on a system, and 200,000 in
            an environment.
        seed: For the arrivals and fades, and for an agent that returns probabilities.

    Returns:
        The gap with its interval, and the average cost that it amounts to.

    Raises:
        ValueError: An argument or an answer of the agent is not valid. Or, on a system, the agent is a model that was
            trained behind wrappers which cannot be reproduced.
        TooLargeError: A relay or a network of relays is past the solver's limits.

    >>> import gymnasium as gym
    >>> import numpy as np
    >>> from aoi_gym import RelaySystem
    >>> def always_broadcast(ages):
    ...     return np.zeros(len(ages), int)
    >>> round(measure(RelaySystem(), always_broadcast, slots=100_000, seed=0).gap_percent)
    13
    >>> envs = gym.make_vec("aoi_gym:AoIRelay-v0", 20)
    >>> round(measure(envs, always_broadcast, seed=0).gap_percent)
    13
    """
    if slots is not None:
        slots = checks.whole("slots", slots, 1, MAX_SLOTS)
    seed = checks.seed(seed)
    if isinstance(system, System):
        gap = _on_system(system, agent, slots or _SLOTS_ON_A_SYSTEM, seed)
    elif copies := copies_of(system):
        gap = _in_environment(copies, agent, slots or _SLOTS_IN_AN_ENV, seed)
    else:
        raise ValueError(
            f"system must be a RelaySystem, a CustomSystem, a Network or an environment of aoi-gym, got {system!r:.80}"
        )
    if gap.note:
        warnings.warn(f"measure: {gap.note}", RuntimeWarning, stacklevel=2)
    return gap


def _on_system(system: System, agent: object, slots: int, seed: int | None) -> Gap:
    reference = reference_or_none(system)
    rollout = _rollout(system, agent, slots, seed)
    tally = Tally(system, reference, rollout.copies)
    with hinting_at_batches():
        for stretch in rollout.stretches:
            tally.add(stretch)
            if _is_hopeless(tally.stalled_for(), slots):
                break
    return tally.gap()


def _rollout(system: System, agent: object, slots: int, seed: int | None) -> Rollout:
    if promises_no_memory(agent):
        with suppress(NotMemorylessError):  # a recurrent model, or a broken promise
            return run_policy(system, CheckedPolicy(agent, system), slots, seed)
    return run_player(system, Player(agent, system), slots, seed)


def _in_environment(copies: Copies, agent: object, slots: int, seed: int | None) -> Gap:
    """The record begins after the reset, so that an episode which was under way leaves no trace in it."""
    with normalisers_frozen(copies.env):
        observations = copies.reset(seed)
        with closing(Recorder(copies.env)) as recorder, hinting_at_batches():
            play = Play(copies, observations, agent, recorder, seed)
            steps = 0
            while recorder.slots < slots and not _is_hopeless(recorder.stalled_for(), slots):
                for _ in range(_next_steps(steps, recorder.slots, slots, copies.count)):
                    play.step()
                    steps += 1
            return recorder.gap()


def _next_steps(steps: int, played: int, slots: int, copies: int) -> int:
    """How many to take before the slots are counted again. Under a wrapper, a step may be any number of slots."""
    if played:
        wanted = min(slots - played, _SLOTS_BETWEEN_COLLECTIONS * copies)
        return math.ceil(wanted / max(played / steps, copies))
    if steps > _MOST_IDLE_STEPS:
        raise ValueError(f"the environment played no slot in {_MOST_IDLE_STEPS:,} steps; a wrapper holds them back")
    return 1


def _is_hopeless(stalled_for: int, slots: int) -> bool:
    return stalled_for > max(_HOPELESS, _HOPELESS_SHARE * slots)
