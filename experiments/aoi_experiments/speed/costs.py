"""Times and memory that have a limit instead of a peer."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch

from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import ALGORITHMS, TrainedAgent, build_model, hyperparameters, one_thread, total_steps
from aoi_experiments.figures import mixed_network
from aoi_experiments.roster import LABELS, SCHEDULERS
from aoi_gym import RelaySystem, action_masks, evaluate, lower_bound, simulate

Cost = tuple[str, float, str]
_FRESH_PROCESS = """
import time
from aoi_agents import SPAoR
from aoi_gym import RelaySystem, lower_bound, simulate, solve
from aoi_experiments.figures import mixed_network
from aoi_experiments.sweep import read_sweep, run_sweep
started = time.perf_counter()
{statement}
seconds = time.perf_counter() - started
peak = [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(seconds, int(peak[0]) / 1024)
"""


def rare_arrivals() -> Iterator[Cost]:
    seconds, megabytes = _in_fresh_process("solve(RelaySystem(p=0.01))")
    yield "solve, p = 0.01", seconds, "s"
    yield "solve, p = 0.01: peak memory", megabytes, "MiB"


def simulation_memory() -> Iterator[Cost]:
    for power in (7, 8):
        _, megabytes = _in_fresh_process(f"simulate(RelaySystem(), SPAoR(), 10**{power}, 0)")
        yield f"simulate, 10^{power} slots: peak memory", megabytes, "MiB"


def network_evaluation() -> Iterator[Cost]:
    """An untrained network on the raw ages. It is masked, or it would stop delivering and be scored much sooner."""
    torch.manual_seed(0)
    linear, tanh = torch.nn.Linear, torch.nn.Tanh
    network = torch.nn.Sequential(linear(3, 64), tanh(), linear(64, 64), tanh(), linear(64, 3))

    @torch.no_grad()
    def policy(ages: np.ndarray) -> np.ndarray:
        return np.where(action_masks(ages), network(torch.tensor(ages).float()).numpy(), -np.inf).argmax(axis=1)

    evaluate(RelaySystem(), policy)  # compiles
    started = time.perf_counter()
    evaluate(RelaySystem(), policy)
    yield "evaluate, a 64×64 network", time.perf_counter() - started, "s"


def large_networks() -> Iterator[Cost]:
    lower_bound(mixed_network(3))  # compiles
    for sources in (100, 1000):
        seconds, megabytes = _in_fresh_process(f"lower_bound(mixed_network({sources}))")
        yield f"lower_bound, {sources:,} different sources", seconds, "s"
        yield f"lower_bound, {sources:,} different sources: peak memory", megabytes, "MiB"
    network = mixed_network(100)
    for name in ("max-weight", "index"):
        scheduler = SCHEDULERS[name](network)
        simulate(network, scheduler, 10**5, 0)  # compiles
        started = time.perf_counter()
        simulate(network, scheduler, 10**6, 0)
        yield f"simulate, {LABELS[name]}, 10^6 slots of 100 sources", time.perf_counter() - started, "s"


def callback_share() -> Iterator[Cost]:
    for algorithm in ALGORITHMS:
        values = hyperparameters(algorithm)
        with tempfile.TemporaryDirectory() as folder, one_thread():
            model = build_model(algorithm, RelaySystem(), 0, values)
            callback = AoICallback(folder, policy=TrainedAgent(model.policy, RelaySystem()))
            started = time.perf_counter()
            model.learn(total_steps(values), callback)
            training = time.perf_counter() - started - callback.seconds_spent
        yield f"AoICallback, share of {LABELS[algorithm]}'s training time", 100 * callback.seconds_spent / training, "%"


def sweep_scaling() -> Iterator[Cost]:
    """The memory is that of the process that holds the grid."""
    for cells in (50, 500):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "grid.toml")
            file.write_text(f'agents = ["sp"]\n[systems]\np = {np.linspace(0.5, 1, cells).tolist()}')
            seconds, megabytes = _in_fresh_process(f"run_sweep(read_sweep({str(file)!r}), {folder + '/out'!r}, jobs=1)")
        yield f"sweep, {cells:,} cells: time per cell", seconds / cells, "s"
        yield f"sweep, {cells:,} cells: peak memory", megabytes, "MiB"


def _in_fresh_process(statement: str) -> tuple[float, float]:
    """The statement's seconds and the process's peak memory. That is read from /proc, so elsewhere both are unknown."""
    if not Path("/proc/self/status").exists():
        return np.nan, np.nan
    script = _FRESH_PROCESS.format(statement=statement)
    seconds, megabytes = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return float(seconds), float(megabytes)


COSTS: tuple[Callable[[], Iterator[Cost]], ...] = (
    rare_arrivals,
    simulation_memory,
    network_evaluation,
    large_networks,
    callback_share,
    sweep_scaling,
)
