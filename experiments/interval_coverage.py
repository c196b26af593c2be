"""How often `simulate`'s 95% interval covers the exact value. Usage: python interval_coverage.py [SEEDS]"""

import sys

from aoi_agents import RandomAgent, RPAoR, SPAoR
from aoi_gym import RelaySystem, evaluate, simulate

SLOTS = 200_000
seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
for system, agent in ((RelaySystem(), SPAoR()), (RelaySystem(), RandomAgent()), (RelaySystem(p=0.05), RPAoR())):
    exact = evaluate(system, agent).average_aoi
    runs = [simulate(system, agent, SLOTS, seed) for seed in seeds]
    covered = sum(abs(run.average_aoi - exact) <= run.ci95 for run in runs)
    print(f"{type(agent).__name__}, p = {system.p}: {covered} of {len(runs)} ({covered / len(runs):.1%})")
