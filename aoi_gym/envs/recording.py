"""`RecordGap` for Gymnasium's vector environments."""

import os
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from aoi_gym.envs.batch import Flags
from aoi_gym.envs.recorder import Recorder
from aoi_gym.gap import Gap


class VectorRecordGap(VectorWrapper):
    """A step that only resets a sub-environment counts for nothing, and is False in `info["_regret"]`."""

    def __init__(self, env: VectorEnv, log_dir: str | os.PathLike[str] | None = None) -> None:
        super().__init__(env)
        self._recorder = Recorder(env.unwrapped, log_dir)
        self._ended: Flags | None = None

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        mask = (options or {}).get("reset_mask")
        result = super().reset(seed=seed, options=options)
        self._recorder.note_starts(self.num_envs if mask is None else 0)
        self._ended = None if mask is None or self._ended is None else self._ended & ~np.asarray(mask)
        return result

    def step(self, actions: Any) -> Any:
        result = _, _, _, truncated, info = self.env.step(actions)
        info["regret"] = self._recorder.record(self._ended)
        info["_regret"] = np.ones(self.num_envs, np.bool_)
        if self._ended is not None and self.metadata.get("autoreset_mode") is gym.vector.AutoresetMode.NEXT_STEP:
            info["_regret"] = ~self._ended
        self._recorder.note_starts(ended := np.count_nonzero(truncated))
        self._ended = truncated.copy() if ended else None
        return result

    def gap(self) -> Gap:
        return self._recorder.gap()

    def get_attr(self, name: str) -> Any:
        return self.unwrapped.get_attr(name)  # type: ignore[attr-defined]

    def set_attr(self, name: str, values: Any) -> None:
        """Gymnasium's vector wrappers pass on no such call, and a curriculum needs it."""
        self.unwrapped.set_attr(name, values)  # type: ignore[attr-defined]

    def close(self, **kwargs: Any) -> None:
        self._recorder.close()
        super().close(**kwargs)
