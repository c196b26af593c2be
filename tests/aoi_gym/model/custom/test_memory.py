import tracemalloc

import numpy as np
import pytest

from aoi_gym import CustomSystem
from aoi_gym.model import Source
from aoi_gym.model.custom import memory
from rules import TWO, Link, Moded, fading, link
from systems import make, make_vec


def fresh():
    return CustomSystem(fading, Moded(), TWO, ages=["age"], useful=lambda state: [state.mode > 0, True])


def trajectory(env, shape):
    actions = np.random.default_rng(0).choice(2, size=(300, *shape), p=[0.1, 0.9])
    env.reset(seed=0)
    return [(*map(np.ndarray.tolist, map(np.array, env.step(action)[:2])),) for action in actions]


@pytest.mark.parametrize(("build", "shape"), [(make, ()), (lambda system: make_vec(system, 16), (16,))])
def test_forgetting_never_changes_a_seeded_trajectory(build, shape, monkeypatch):
    system = fresh()
    cold = trajectory(build(system), shape)
    warm = trajectory(build(system), shape)
    monkeypatch.setattr(memory, "MAX_BYTES", 3000)
    assert cold == warm == trajectory(build(fresh()), shape)


def test_the_compiled_step_is_the_plain_one():
    system = fresh()
    rng = np.random.default_rng(0)
    states = np.column_stack([rng.integers(1, 30, 500), rng.integers(3, size=500)])
    move = (states, rng.integers(2, size=500), rng.random(500))
    system.step(*move)
    for compiled, plain in zip(system.step(*move), Source.step(system, *move), strict=True):
        assert (compiled == plain).all()


def test_what_is_remembered_stays_within_its_size(monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 100_000)
    system = link()
    ages = np.arange(4000).reshape(-1, 100, 1)
    system.step(ages[0], np.zeros(100, int), np.zeros(100))
    tracemalloc.start()
    for states in ages:
        system.step(states, np.zeros(100, int), np.zeros(100))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 5 * memory.MAX_BYTES


def test_a_known_move_does_not_call_the_rule():
    calls = []

    def slot(state, action, coin):
        calls.append(state)
        return Link(1 + coin(0.5)), 0

    envs = make_vec(CustomSystem(slot, Link(), TWO), 16)
    trajectory(envs, (16,))
    calls.clear()
    for _ in range(50):
        envs.step(np.ones(16, int))
    assert not calls


@pytest.mark.parametrize("ways", [1, 2, 15, 16, 17, 32, 33, 100])
def test_the_compiled_step_picks_alike_among_any_number_of_outcomes(ways):
    def die(state, action, coin):
        face = coin.pick([1 / ways] * ways)
        return Link(face), face

    system = CustomSystem(die, Link(), TWO)
    borders = np.cumsum([1 / ways] * ways)
    uniforms = np.concatenate([[0], borders, np.nextafter(borders, 0), np.random.default_rng(0).random(200)])
    move = (np.ones((len(uniforms), 1), int), np.zeros(len(uniforms), int), uniforms)
    system.step(*move)
    _, faces = system.step(*move)
    assert set(faces) == set(range(ways))
    assert (faces == Source.step(system, *move)[1]).all()
