"""The Gymnasium environments, and the log in which they count the slots that they play."""

from aoi_gym.envs.watching import Move, Watcher, regrets_of

__all__ = ["Move", "Watcher", "regrets_of"]
