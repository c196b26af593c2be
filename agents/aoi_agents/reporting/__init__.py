"""What `aoi_agents.callbacks` writes for TensorBoard. Importing this package loads matplotlib, but not torch.

Start with charted_run.py. It charts what training plays (window.py), the policy's score (policy_charts.py, at the steps
of schedule.py) and the lines to compare with (baselines.py). tags.py names the charts, and board.py writes them.
"""

from aoi_gym.support import survive_foreign_backend

survive_foreign_backend()

from aoi_agents.reporting.baselines import chart_baselines  # noqa: E402
from aoi_agents.reporting.pictures import SPAN, decisions, draw_decisions, legend_entries  # noqa: E402

__all__ = ["SPAN", "chart_baselines", "decisions", "draw_decisions", "legend_entries"]
