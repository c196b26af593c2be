"""The ten tasks of the benchmark suite. Each is a system with a Gymnasium id, under which it never changes.

>>> import gymnasium as gym
>>> gym.make("aoi_gym:AoI/Bursty-v0").unwrapped.system == TASKS["Bursty"]
True
"""

from typing import Any

from aoi_gym import catalog
from aoi_gym.envs.kinds import kind_of
from aoi_gym.model import Network, RelaySystem, System
from aoi_gym.support import checks

__all__ = ["PURPOSES", "TASKS", "id_of"]

EPISODE_SLOTS = 10_000
"""Over a hundred times what any task takes to forget its start, so that the starts do not bias a gap."""

_SITE = [  # p, p_sd, p_sr, p_rd and the weight
    (0.31, 0.61, 0.56, 0.56, 1),
    (0.77, 0.24, 0.87, 0.86, 2),
    (0.42, 0.48, 0.62, 0.84, 3),
    (0.84, 0.68, 0.82, 0.57, 1),
    (0.62, 0.64, 0.4, 0.92, 1),
    (0.7, 0.19, 0.76, 0.56, 5),
    (0.34, 0.21, 0.31, 0.63, 1),
    (0.83, 0.52, 0.47, 0.23, 1),
    (0.56, 0.14, 0.44, 0.92, 1),
    (0.92, 0.62, 0.38, 0.56, 3),
]
_SITE_SOURCES = [RelaySystem(*chances) for *chances, _ in _SITE]
_SITE_WEIGHTS = [weight for *_, weight in _SITE]
_PAPER = RelaySystem(p=0.8, p_sd=0.2, p_sr=0.8, p_rd=0.3)

TASKS: dict[str, System] = {
    "Paper": _PAPER,
    "Rare": RelaySystem(p=0.05, p_sd=0.15, p_sr=0.7, p_rd=0.5),
    "Costly": _PAPER.with_setting("transmit_cost", 2),
    "Squared": catalog.power_cost(_PAPER, power=2),
    "Deadline": catalog.deadline(_PAPER, slots=8),
    "Battery": catalog.harvesting(_PAPER, harvest=0.3, capacity=3),
    "Bursty": catalog.bursty(RelaySystem(p=1, p_sd=0.4, p_sr=0.8, p_rd=0.6), correlation=0.8, observed=False),
    "Trio": Network([RelaySystem(p=1, p_sd=p_sd, p_sr=0, p_rd=0) for p_sd in (0.855, 0.68, 0.525)], [1, 2, 3]),
    "Site": Network(_SITE_SOURCES, _SITE_WEIGHTS),
    "Channels": Network(_SITE_SOURCES * 3, _SITE_WEIGHTS * 3, channels=3),
}
"""Each task's system, by its name."""

PURPOSES = {
    "Paper": "Small differences between actions: the default relay, where simple rules are a few percent off.",
    "Rare": "Noise that no action affects: an update arrives only once in 20 slots.",
    "Costly": "Waiting: each transmission costs as much as two slots of age.",
    "Squared": "Rewards with a heavy tail: a slot costs the square of the age.",
    "Deadline": "Sparse rewards: a slot costs 1 if the age is above 8, and else nothing.",
    "Battery": "Saving for later: the source sends from a small battery that charges at random.",
    "Bursty": "Memory: the links fail in bursts, and the agent does not see their state.",
    "Trio": "Scheduling, against a true optimum: three unlike sources share one channel.",
    "Site": "Many unlike sources: ten of them, each with a relay, share one channel.",
    "Channels": "Many actions at once: thirty sources share three channels.",
}
"""What each task tests."""

_FIXED = ("system", "network", "p", "p_sd", "p_sr", "p_rd", "transmit_cost")


def id_of(task: str) -> str:
    """A task's id, for `gym.make` and `gym.make_vec`.

    Args:
        task: A name in `TASKS`.

    Returns:
        The id.

    Raises:
        ValueError: There is no such task.

    >>> id_of("Bursty")
    'AoI/Bursty-v0'
    """
    return f"AoI/{checks.one_of('task', task, TASKS)}-v0"


def task_env(task: str, **options: object) -> Any:
    """The entry point of `gym.make`. It takes the task's name, so that an environment's `spec` is plain data."""
    return kind_of(TASKS[task]).env(**_arguments(task, options))


def task_vector_env(task: str, **options: object) -> Any:
    """The entry point of `gym.make_vec`."""
    return kind_of(TASKS[task]).vector_env(**_arguments(task, options))


def _arguments(task: str, options: dict[str, Any]) -> dict[str, Any]:
    kind = kind_of(TASKS[task])
    for name in _FIXED:
        if name in options:
            raise ValueError(f"the task {task} never changes, so it takes no {name}; make {kind.id} for a variation")
    return {kind.argument: TASKS[task], **options}


task_env.metadata = kind_of(_PAPER).env.metadata  # type: ignore[attr-defined]  # gym.make checks render_mode by it
