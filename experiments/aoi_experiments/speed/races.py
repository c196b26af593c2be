"""The pairs that are timed."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import gymnasium as gym
import numba
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv

from aoi_agents import RPAoR, SPAoR
from aoi_experiments import roster
from aoi_experiments.speed.generic_mdp import smallest_accurate_cap, solve_with_mdpsolver
from aoi_gym import AoINetworkVectorEnv, AoIRelayEnv, AoIRelayVectorEnv, Network, RelaySystem, evaluate, simulate, solve
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap

_SLOTS = 10**7


class Race(NamedTuple):
    ours_name: str
    ours: Callable[[], object]
    peer_name: str
    peer: Callable[[], object] | None
    target: float | None
    calls: int = 1
    """How many steps one turn makes."""
    turns: int = 9


def scalar_step(calls: int = 20_000) -> Race:
    def stepping(env_id: str) -> Callable[[], None]:
        env = gym.make(env_id).unwrapped
        env.reset(seed=0)

        def run() -> None:
            for call in range(calls):
                env.step(call & 1)
                env.steps_beyond_terminated = None  # type: ignore[attr-defined]  # spares CartPole resets and warnings

        return run

    return Race("Scalar step", stepping("aoi_gym:AoIRelay-v0"), "CartPole-v1", stepping("CartPole-v1"), 3, calls)


def vector_step(calls: int = 500) -> Race:
    ours, peer = (gym.make_vec(name, 4096, "vector_entry_point") for name in ("aoi_gym:AoIRelay-v0", "CartPole-v1"))
    return Race(
        "Vector step, 4,096 envs", _stepping(ours, calls), "Vector CartPole-v1", _stepping(peer, calls), 4, calls
    )


def vec_env_step(calls: int = 100) -> Race:
    ours, peer = AoIRelayVecEnv(256), DummyVecEnv([AoIRelayEnv] * 256)
    return Race("VecEnv step, 256 envs", _stepping(ours, calls), "DummyVecEnv", _stepping(peer, calls), 15, calls)


def network_step(calls: int = 500) -> Race:
    ours, peer = AoINetworkVectorEnv(512, network=Network([RelaySystem()] * 8)), AoIRelayVectorEnv(4096)
    return Race(
        "Network vector step, 512 × 8 sources",
        _stepping(ours, calls),
        "One source, 4,096 envs",
        _stepping(peer, calls),
        1,
        calls,
    )


def recorded_step(calls: int = 500, make: Any = AoIRelayVectorEnv, name: str = "Vector step", envs: int = 4096) -> Race:
    """A ratio of 2/3 is a cost of half the step."""
    ours, peer = _stepping(RecordGap(make(envs)), calls), _stepping(make(envs), calls)
    return Race(f"{name} in RecordGap, {envs:,} envs", ours, "The same without", peer, 2 / 3, calls)


def evaluation(name: str, policy: Any) -> Race:
    system = RelaySystem(p=0.01)
    return Race(
        f"evaluate, {name}, p = 0.01",
        partial(evaluate, system, policy),
        "solve",
        partial(solve, system),
        1 / 3,
        turns=3,
    )


def simulation(name: str) -> Race:
    system, rng = RelaySystem(), np.random.default_rng(0)
    _draw_uniforms(rng, 1)
    ours = partial(simulate, system, roster.BASELINES[name](system), _SLOTS, 0)
    target = None if name == "random" else 0.4  # that is no protocol, and draws a fourth uniform
    peer = partial(_draw_uniforms, rng, _SLOTS)
    return Race(f"simulate, {roster.LABELS[name]}", ours, "Three uniforms a slot", peer, target)


def solver() -> Race:
    system = RelaySystem(p=0.1)
    name, ours = "solve, p = 0.1", partial(solve, system)
    if not find_spec("mdpsolver"):
        return Race(name, ours, "mdpsolver (not installed)", None, 10)
    cap = smallest_accurate_cap(system)
    return Race(name, ours, f"mdpsolver, cap {cap}", partial(solve_with_mdpsolver, system, cap), 10, turns=3)


def _stepping(envs: Any, calls: int) -> Callable[[], None]:
    actions = np.random.default_rng(0).integers(2, size=(calls, envs.num_envs))
    envs.reset()

    def run() -> None:
        for each in actions:
            envs.step(each)

    return run


@numba.njit
def _draw_uniforms(rng: np.random.Generator, slots: int) -> float:
    total = 0.0
    for _ in range(slots):
        total += rng.random() + rng.random() + rng.random()
    return total


RACES: tuple[Callable[[], Race], ...] = (
    scalar_step,
    vector_step,
    vec_env_step,
    network_step,
    recorded_step,
    partial(recorded_step, 300, AoIRelayVecEnv, "VecEnv step", 256),
    partial(evaluation, "SP-AoR", SPAoR()),
    partial(evaluation, "RP-AoR", RPAoR()),
    partial(evaluation, "a plain function", lambda ages: SPAoR().act(ages)),
    *(partial(simulation, name) for name in roster.BASELINES),
    solver,
)
