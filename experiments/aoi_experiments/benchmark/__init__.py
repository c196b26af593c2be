"""The main job: every agent on one system, against the optimum or a lower bound.

plan.py settles what to run, run.py runs it, and files.py writes the tables and the plot.
"""

from aoi_experiments.benchmark.plan import AGENTS, Plan, is_resumable, plan_benchmark, plan_resumption, stored_system
from aoi_experiments.benchmark.run import Results, benchmark, resume_benchmark, run_plan

__all__ = [
    "AGENTS",
    "Plan",
    "Results",
    "benchmark",
    "is_resumable",
    "plan_benchmark",
    "plan_resumption",
    "resume_benchmark",
    "run_plan",
    "stored_system",
]
