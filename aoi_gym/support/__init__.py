"""Argument checks and compilation. The other two floors use them too, but they are no public interface."""

from aoi_gym.support import checks
from aoi_gym.support.jit import compiled, inlined

__all__ = ["checks", "compiled", "inlined"]
