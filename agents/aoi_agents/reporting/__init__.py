"""TensorBoard for Stable-Baselines3. `aoi_agents.callbacks` is its public door. Importing this loads matplotlib."""

from aoi_gym.support import survive_foreign_backend

survive_foreign_backend()

from aoi_agents.reporting.decision_map import SPAN, decisions, draw_decisions, legend_entries  # noqa: E402

__all__ = ["SPAN", "decisions", "draw_decisions", "legend_entries"]
