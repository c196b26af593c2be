"""Runs examples/maskable_ppo.py, for those who know it by this path."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parents[2] / "examples" / "maskable_ppo.py"), run_name="__main__")
