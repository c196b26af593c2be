"""The environments, the batched core that most of them share, and the watching of their moves."""

from aoi_gym.envs.batch import Move
from aoi_gym.envs.watching import Watcher, regrets_of

__all__ = ["Move", "Watcher", "regrets_of"]
