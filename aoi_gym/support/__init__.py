"""Argument checks, compilation, event files and plot settings. All three floors use them; they are not public."""

from aoi_gym.support import checks
from aoi_gym.support.events import EventLog
from aoi_gym.support.jit import compiled, inlined
from aoi_gym.support.plotting import own_settings, survive_foreign_backend

__all__ = ["EventLog", "checks", "compiled", "inlined", "own_settings", "survive_foreign_backend"]
