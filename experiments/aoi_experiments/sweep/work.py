"""The work of one cell, which any process can do from the cell's settings alone."""

import threading
import time
import traceback
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import gymnasium as gym
from threadpoolctl import threadpool_limits

import aoi_gym
from aoi_agents import Agent, learning, registry
from aoi_agents.registry import Entry, Role
from aoi_agents.scoring import Score, measured_score, score
from aoi_experiments.sweep import own_code
from aoi_experiments.sweep.cell import Cell, Failure, ReferenceSummary, Result, Training
from aoi_gym.envs.kinds import make_env
from aoi_gym.envs.meter import metering
from aoi_gym.exact import reference_for
from aoi_gym.gap import systems_in
from aoi_gym.model import System
from aoi_gym.policies import sb3
from aoi_gym.tasks import id_of

# Stable-Baselines3 draws from global random streams, so the threads of one worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


def run_cell(cell: Cell) -> Result | Failure:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        try:
            return _run(cell)
        except (Exception, SystemExit) as error:  # one cell must not cost the others
            failure = Failure.by_exception(cell, error)
            return replace(failure, error=failure.error + _place_in_users_code(cell, error))


def _run(cell: Cell) -> Result:
    started = time.perf_counter()
    _check_worker(cell)
    entry = registry.find_or_users(cell.agent)
    training = None
    if not entry.learns:
        agent: object = _baseline(cell.agent, cell.system)
    elif cell.task or cell.code:
        agent, training = _train_on_the_meter(cell, entry)
    else:
        agent = _train(cell, entry)
    cell_score = _score(cell, agent)

    summary = None
    if cell.task:
        reference = reference_for(cell.system)
        summary = ReferenceSummary(reference.value, reference.is_optimum)
    return Result(cell, cell_score, time.perf_counter() - started, training, summary)


def _check_worker(cell: Cell) -> None:
    if cell.version != aoi_gym.__version__:
        raise RuntimeError(f"the worker has aoi-gym {aoi_gym.__version__}, and the sweep {cell.version}")
    if cell.code and own_code.loaded_fingerprint(cell.agent, Path.cwd()) != cell.code:
        raise RuntimeError(
            f"the worker has other code for {cell.agent} than the run began with: run again, and restart a cluster's "
            "workers after each change"
        )


@lru_cache(maxsize=1)  # the seeds of one baseline follow each other
def _baseline(name: str, system: System) -> Agent:
    return registry.find(name).make(system)


def _train_on_the_meter(cell: Cell, entry: Entry) -> tuple[object, Training]:
    started = time.process_time()
    with metering(cell.system) as meter:
        agent = _train(cell, entry)
    return agent, Training(meter.slots, time.process_time() - started, meter.curve())


def _train(cell: Cell, entry: Entry) -> object:
    if entry.role is Role.LEARNER:
        return learning.fit(entry.algorithm, cell.system, cell.seed, cell.hyperparameters)
    steps = int(cell.hyperparameters["steps"])
    env = gym.make(id_of(cell.task)) if cell.task else make_env(cell.system)
    if entry.role is Role.STOCK_LEARNER:
        return learning.fit_stock(entry.algorithm, cell.system, cell.seed, steps, env)
    env.reset(seed=cell.seed)
    env.action_space.seed(cell.seed)
    agent = own_code.trainer_at(cell.agent)(env, cell.seed, steps)
    if agent is None:
        raise ValueError(f"{cell.agent} returned None; it must return the trained agent")
    return agent


def _score(cell: Cell, agent: object) -> Score:
    """On the bare system. An agent that needs its wrappers comes with its environment, or is a model that holds it."""
    if isinstance(agent, tuple):
        if len(agent) != 2 or not hasattr(agent[0], "step"):
            raise ValueError(f"{cell.agent} must return an agent, or the pair (env, agent), got {agent!r:.200}")
        return _score_in(cell, *agent)
    try:
        if cell.task:
            return measured_score(cell.system, agent, cell.seed)
        return score(cell.system, agent, cell.slots, cell.seed)
    except ValueError:
        env = sb3.env_of(agent) if cell.code and sb3.is_model(agent) else None
        if env is None:
            raise
    return _score_in(cell, env, agent)


def _score_in(cell: Cell, env: object, agent: object) -> Score:
    """The system is checked afterwards too, as a curriculum may change it at any reset."""
    _require_own_system(cell, env)
    result = measured_score(cell.system, agent, cell.seed, env)
    _require_own_system(cell, env)
    return result


def _require_own_system(cell: Cell, env: object) -> None:
    if any(system != cell.system for system in systems_in(env)):
        raise ValueError("the agent's environment plays another system than the one that its training was given")


def _place_in_users_code(cell: Cell, error: BaseException) -> str:
    """A worker has no terminal for a traceback, so the message names the user's last line in it."""
    if not cell.code:
        return ""
    try:
        files = own_code.files_of(cell.agent)
    except (Exception, SystemExit):  # importing it is what failed
        return ""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).resolve() in files]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
