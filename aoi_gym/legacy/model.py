"""The model's classes, for old pickles."""

from aoi_gym.model import Action, Network, RelaySystem, action_masks

__all__ = ["Action", "Network", "RelaySystem", "action_masks"]
