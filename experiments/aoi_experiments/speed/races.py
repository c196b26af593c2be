"""The pairs that are timed: something of ours, and a peer that does comparable work."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import gymnasium as gym
import numba
import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from aoi_agents import RPAoR, SPAoR, registry
from aoi_experiments.speed import sensor
from aoi_experiments.speed.generic_mdp import smallest_accurate_cap, solve_with_mdpsolver
from aoi_gym import (
    AoINetworkVectorEnv,
    AoIRelayEnv,
    AoIRelayVectorEnv,
    CustomSystem,
    Network,
    RelaySystem,
    catalog,
    evaluate,
    simulate,
    solve,
)
from aoi_gym.model import Actions, Ages
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap

Work = Callable[[], object]

# Each turn takes about a tenth of a second.
_SCALAR_STEPS = 20_000
_VECTOR_STEPS = 500
_VEC_ENV_STEPS = 100
_SIMULATED_SLOTS = 10**7

_WARMING_TURNS = 10


class Race(NamedTuple):
    ours_name: str
    ours: Work
    peer_name: str
    peer: Work | None
    """None if it is not installed."""
    target: float | None
    """The ratio of the peer's time to ours that we aim at."""
    calls: int = 1
    """How many steps one turn makes."""
    turns: int = 9


def scalar_step() -> Race:
    ours = _scalar_steps(gym.make("aoi_gym:AoIRelay-v0").unwrapped)
    peer = _scalar_steps(gym.make("CartPole-v1").unwrapped)
    return Race("Scalar step", ours, "CartPole-v1", peer, target=3, calls=_SCALAR_STEPS)


def scalar_network_step() -> Race:
    return _against_cartpole("Scalar network step, through gym.make", gym.make("aoi_gym:AoINetwork-v0"))


def recorded_scalar_step() -> Race:
    return _against_cartpole("Scalar step in RecordGap, through gym.make", RecordGap(gym.make("aoi_gym:AoIRelay-v0")))


def scalar_custom_step() -> Race:
    env = gym.make("aoi_gym:AoICustom-v0", system=sensor.system())
    return _against_cartpole("Scalar custom step, through gym.make", env)


def vector_step() -> Race:
    envs = gym.make_vec("aoi_gym:AoIRelay-v0", 4096)
    return _against_vector_cartpole("Vector step, 4,096 envs", envs, target=4)


def vector_custom_step(name: str, make: Callable[[], CustomSystem]) -> Race:
    """A system is warm once it has met its common states, which takes a few turns."""
    envs = gym.make_vec("aoi_gym:AoICustom-v0", 4096, system=make())
    race = _against_vector_cartpole(f"Custom vector step, {name}, 4,096 envs", envs, target=1.5)
    for _ in range(_WARMING_TURNS):
        race.ours()
    return race


def vec_env_step() -> Race:
    ours = _vector_steps(AoIRelayVecEnv(256), _VEC_ENV_STEPS)
    peer = _vector_steps(DummyVecEnv([AoIRelayEnv] * 256), _VEC_ENV_STEPS)
    return Race("VecEnv step, 256 envs", ours, "DummyVecEnv", peer, target=15, calls=_VEC_ENV_STEPS)


def vector_network_step() -> Race:
    ours = _vector_steps(AoINetworkVectorEnv(512, network=Network([RelaySystem()] * 8)), _VECTOR_STEPS)
    peer = _vector_steps(AoIRelayVectorEnv(4096), _VECTOR_STEPS)
    name = "Network vector step, 512 × 8 sources"
    return Race(name, ours, "One source, 4,096 envs", peer, target=1, calls=_VECTOR_STEPS)


def recorded_step(name: str, make: Callable[[], VectorEnv | VecEnv]) -> Race:
    """The target of 2/3 is a cost of half the step."""
    ours = _vector_steps(RecordGap(make()), _VECTOR_STEPS)  # type: ignore[arg-type]
    peer = _vector_steps(make(), _VECTOR_STEPS)
    return Race(name, ours, "The same without", peer, target=2 / 3, calls=_VECTOR_STEPS)


def evaluation(label: str, policy: Callable[[Ages], object]) -> Race:
    system = RelaySystem(p=0.01)
    ours = partial(evaluate, system, policy)
    return Race(f"evaluate, {label}, p = 0.01", ours, "solve", partial(solve, system), target=1 / 3, turns=3)


def simulation(entry: registry.Entry) -> Race:
    system = RelaySystem()
    ours = partial(simulate, system, entry.make(system), _SIMULATED_SLOTS, 0)
    rng = np.random.default_rng(0)
    _draw_uniforms(rng, 1)  # compiles
    peer = partial(_draw_uniforms, rng, _SIMULATED_SLOTS)
    target = None if entry.name == "random" else 0.4  # that is no protocol, and draws a fourth uniform
    return Race(f"simulate, {entry.label}", ours, "Three uniforms a slot", peer, target)


def solver() -> Race:
    system = RelaySystem(p=0.1)
    name = "solve, p = 0.1"
    ours = partial(solve, system)
    if not find_spec("mdpsolver"):
        return Race(name, ours, "mdpsolver (not installed)", None, target=10)
    cap = smallest_accurate_cap(system)
    return Race(name, ours, f"mdpsolver, cap {cap}", partial(solve_with_mdpsolver, system, cap), target=10, turns=3)


def _against_cartpole(name: str, env: gym.Env) -> Race:
    peer = _scalar_steps(gym.make("CartPole-v1"))
    return Race(name, _scalar_steps(env), "CartPole-v1, through gym.make", peer, target=1, calls=_SCALAR_STEPS)


def _against_vector_cartpole(name: str, envs: VectorEnv, target: float) -> Race:
    peer = _vector_steps(gym.make_vec("CartPole-v1", envs.num_envs, "vector_entry_point"), _VECTOR_STEPS)
    return Race(name, _vector_steps(envs, _VECTOR_STEPS), "Vector CartPole-v1", peer, target, calls=_VECTOR_STEPS)


def _scalar_steps(env: gym.Env) -> Work:
    """Neither side is reset, as CartPole would then be charged for its short episodes."""
    env.reset(seed=0)
    inner = env.unwrapped

    def run() -> None:
        for step in range(_SCALAR_STEPS):
            env.step(step % 2)
            inner.steps_beyond_terminated = None  # type: ignore[attr-defined]  # or CartPole would warn

    return run


def _vector_steps(envs: VectorEnv | VecEnv, steps: int) -> Work:
    actions: Actions = np.random.default_rng(0).integers(2, size=(steps, envs.num_envs))
    envs.reset()

    def run() -> None:
        for each in actions:
            envs.step(each)

    return run


def _plain_function(ages: Ages) -> object:
    """SP-AoR without the declarations that make an agent cheaper to evaluate."""
    return SPAoR().act(ages)


@numba.njit
def _draw_uniforms(rng: np.random.Generator, slots: int) -> float:
    total = 0.0
    for _ in range(slots):
        total += rng.random() + rng.random() + rng.random()
    return total


RACES: tuple[Callable[[], Race], ...] = (
    scalar_step,
    scalar_network_step,
    recorded_scalar_step,
    scalar_custom_step,
    vector_step,
    partial(vector_custom_step, "the sensor", sensor.system),
    partial(vector_custom_step, "deadline", partial(catalog.deadline, RelaySystem())),
    partial(vector_custom_step, "harvesting", partial(catalog.harvesting, RelaySystem())),
    vec_env_step,
    vector_network_step,
    partial(recorded_step, "Vector step in RecordGap, 4,096 envs", partial(AoIRelayVectorEnv, 4096)),
    partial(recorded_step, "VecEnv step in RecordGap, 256 envs", partial(AoIRelayVecEnv, 256)),
    partial(evaluation, "SP-AoR", SPAoR()),
    partial(evaluation, "RP-AoR", RPAoR()),
    partial(evaluation, "a plain function", _plain_function),
    *(partial(simulation, entry) for entry in registry.with_role(registry.Role.PROTOCOL)),
    solver,
)
