"""The main job: every agent on one system or network, against the optimum or the lower bound."""

from aoi_experiments.benchmark.run import benchmark, resume_benchmark
from aoi_experiments.benchmark.settings import AGENTS

__all__ = ["AGENTS", "benchmark", "resume_benchmark"]
