"""What a live Stable-Baselines3 model's buffer shows of its training. Reading it disturbs no wrapper."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, START, advance

_MOST_ROWS, _MOST_STEPS, _MOST_ENVS = 256, 64, 4
_JUMPS, _JUMPING_SHARE = 2, 0.1  # the ages also jump where a script uses the environment between two steps


def buffered(model: Any) -> NDArray[Any] | None:
    """The first observations of its last rollout or its replay."""
    buffer = _buffer_of(model)
    return None if buffer is None else buffer.observations[: min(buffer.size(), _MOST_ROWS)]


def follows_the_rule(model: Any, cap: Any) -> bool:
    """Whether, in a buffer of ages, the one-slot rule can have led from an observation and action to the next."""
    if (buffer := _buffer_of(model)) is None or (steps := min(buffer.size(), _MOST_STEPS)) < 2:
        return True
    envs = min(buffer.n_envs, _MOST_ENVS)

    def by_step(name: str) -> NDArray[Any]:
        values, shape = getattr(buffer, name), (buffer.buffer_size, buffer.n_envs)
        if values.shape[:2] != shape:  # an update flattens them, environment by environment
            values = values.reshape(*shape[::-1], -1).swapaxes(0, 1)
        return values[:steps, :_MOST_ENVS].reshape(steps, envs, -1)

    ages, actions = by_step("observations"), by_step("actions")
    if hasattr(buffer, "next_observations"):
        before, after, going = ages, by_step("next_observations"), by_step("dones") == 0
    elif hasattr(buffer, "episode_starts"):
        before, after, actions, going = ages[:-1], ages[1:], actions[:-1], by_step("episode_starts")[1:] == 0
    else:
        return True
    sources = ages.shape[-1] // 3
    plain = (
        going[..., 0] & (after < cap).all(axis=-1) & (before < cap).all(axis=-1) & (after != START * sources).any(-1)
    )
    own = np.where(actions // 2 == np.arange(sources), actions % 2, O_N)[plain].ravel()
    every_luck = np.indices((2, 2, 2, 2)).reshape(4, -1, 1) > 0
    s, r, d = before[plain].reshape(-1, 3).T.astype(np.int64)
    reachable = np.stack(advance(s, r, d, own, *every_luck)[:3], axis=-1)
    possible = (reachable == after[plain].reshape(-1, 3)).all(axis=-1).any(axis=0).reshape(-1, sources).all(axis=1)
    return bool((~possible).sum() <= max(_JUMPS * envs, _JUMPING_SHARE * len(possible)))


def _buffer_of(model: Any) -> Any:
    buffer = getattr(model, "replay_buffer", None) or getattr(model, "rollout_buffer", None)
    return buffer if isinstance(getattr(buffer, "observations", None), np.ndarray) else None
