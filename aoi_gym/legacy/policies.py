"""The encodings of the ages, for old pickles."""

from aoi_gym.policies.features import age_features, age_index

__all__ = ["age_features", "age_index"]
