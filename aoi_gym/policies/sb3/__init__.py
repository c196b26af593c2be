"""Reads the models of Stable-Baselines3, without importing it."""

from aoi_gym.policies.sb3.files import is_saved_model, load_model
from aoi_gym.policies.sb3.internals import env_of, is_model, is_stock_model, system_of
from aoi_gym.policies.sb3.models import check_fit, view_of

__all__ = ["check_fit", "env_of", "is_model", "is_saved_model", "is_stock_model", "load_model", "system_of", "view_of"]
