"""Shows the last slots as text, as a picture or in a window. It never touches the dynamics."""

from aoi_gym.envs.rendering.film import Film

__all__ = ["Film"]
