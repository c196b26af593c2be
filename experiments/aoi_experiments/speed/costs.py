"""Times and memory that have a limit instead of a peer."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import Linear, Sequential, Tanh

from aoi_agents import registry
from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import ALGORITHMS, TrainedAgent, build_model, hyperparameters, one_thread, total_steps
from aoi_experiments.figures import mixed_network
from aoi_experiments.speed import sensor
from aoi_gym import RelaySystem, action_masks, catalog, evaluate, lower_bound, simulate, solve
from aoi_gym.model import Actions, Ages

_FRESH_PROCESS = """
import time
from aoi_agents import SPAoR, Whittle
from aoi_gym import RelaySystem, catalog, lower_bound, simulate, solve
from aoi_experiments.figures import mixed_network
from aoi_experiments.sweep import read_sweep, run_sweep
started = time.perf_counter()
{statement}
seconds = time.perf_counter() - started
peak = [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(seconds, int(peak[0]) / 1024)
"""

_CATALOGUE = (
    "power_cost(RelaySystem(), power=2)",
    "deadline(RelaySystem(), slots=8)",
    "harvesting(RelaySystem(), harvest=0.3, capacity=3)",
    "bursty(RelaySystem(1, 0.4, 0.8, 0.6), correlation=0.7)",
)


class Cost(NamedTuple):
    what: str
    value: float
    unit: str


def rare_arrivals() -> Iterator[Cost]:
    yield from _time_and_memory("solve, p = 0.01", "solve(RelaySystem(p=0.01))")


def custom_systems() -> Iterator[Cost]:
    solve(catalog.deadline(RelaySystem(1, 0.9), slots=2))  # compiles
    started = time.perf_counter()
    solve(sensor.system())
    yield Cost("solve, the sensor", time.perf_counter() - started, "s")
    for call in _CATALOGUE:
        name, _, _ = call.partition("(")
        yield from _time_and_memory(f"solve, {name}", f"solve(catalog.{call})")


def simulation_memory() -> Iterator[Cost]:
    for power in (7, 8):
        _, megabytes = _in_fresh_process(f"simulate(RelaySystem(), SPAoR(), 10**{power}, 0)")
        yield Cost(f"simulate, 10^{power} slots: peak memory", megabytes, "MiB")


def neural_policy() -> Iterator[Cost]:
    """An untrained net on the raw ages. It is masked, or it would stop delivering and be scored much sooner."""
    torch.manual_seed(0)
    net = Sequential(Linear(3, 64), Tanh(), Linear(64, 64), Tanh(), Linear(64, 3))

    @torch.no_grad()
    def policy(ages: Ages) -> Actions:
        scores = net(torch.tensor(ages).float()).numpy()
        return np.where(action_masks(ages), scores, -np.inf).argmax(axis=1)

    evaluate(RelaySystem(), policy)  # compiles
    started = time.perf_counter()
    evaluate(RelaySystem(), policy)
    yield Cost("evaluate, a 64×64 network", time.perf_counter() - started, "s")


def large_networks() -> Iterator[Cost]:
    lower_bound(mixed_network(3))  # compiles
    for sources in (100, 1000):
        network = f"mixed_network({sources})"
        yield from _time_and_memory(f"lower_bound, {sources:,} different sources", f"lower_bound({network})")
        yield from _time_and_memory(f"Whittle, {sources:,} different sources", f"Whittle({network})")


def schedulers() -> Iterator[Cost]:
    network = mixed_network(100)
    for entry in map(registry.find, ("max-weight", "index", "whittle")):
        scheduler = entry.make(network)
        simulate(network, scheduler, 10**5, 0)  # compiles
        started = time.perf_counter()
        simulate(network, scheduler, 10**6, 0)
        yield Cost(f"simulate, {entry.label}, 10^6 slots of 100 sources", time.perf_counter() - started, "s")


def callback_share() -> Iterator[Cost]:
    for algorithm in ALGORITHMS:
        values = hyperparameters(algorithm)
        with tempfile.TemporaryDirectory() as folder, one_thread():
            model = build_model(algorithm, RelaySystem(), 0, values)
            callback = AoICallback(folder, policy=TrainedAgent(model.policy, RelaySystem()))  # type: ignore[arg-type]
            started = time.perf_counter()
            model.learn(total_steps(values), callback)
            training = time.perf_counter() - started - callback.seconds_spent
        label = registry.find(algorithm).label
        yield Cost(f"AoICallback, share of {label}'s training time", 100 * callback.seconds_spent / training, "%")


def sweep_scaling() -> Iterator[Cost]:
    """The memory is that of the process that holds the grid."""
    for cells in (50, 500):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "grid.toml")
            file.write_text(f'agents = ["sp"]\n[systems]\np = {np.linspace(0.5, 1, cells).tolist()}')
            out = Path(folder, "out")
            seconds, megabytes = _in_fresh_process(f"run_sweep(read_sweep({str(file)!r}), {str(out)!r}, jobs=1)")
        yield Cost(f"sweep, {cells:,} cells: time per cell", seconds / cells, "s")
        yield Cost(f"sweep, {cells:,} cells: peak memory", megabytes, "MiB")


def _time_and_memory(what: str, statement: str) -> Iterator[Cost]:
    seconds, megabytes = _in_fresh_process(statement)
    yield Cost(what, seconds, "s")
    yield Cost(f"{what}: peak memory", megabytes, "MiB")


def _in_fresh_process(statement: str) -> tuple[float, float]:
    """The statement's seconds and the process's peak memory. That is read from /proc, so elsewhere both are unknown."""
    if not Path("/proc/self/status").exists():
        return math.nan, math.nan
    script = _FRESH_PROCESS.format(statement=statement)
    seconds, megabytes = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return float(seconds), float(megabytes)


COSTS: tuple[Callable[[], Iterator[Cost]], ...] = (
    rare_arrivals,
    custom_systems,
    simulation_memory,
    neural_policy,
    large_networks,
    schedulers,
    callback_share,
    sweep_scaling,
)
