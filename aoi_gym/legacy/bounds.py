"""The result of `lower_bound`, for old pickles."""

from aoi_gym.exact.bounds import Bound

__all__ = ["Bound"]
