import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_env_for_sb3
from stable_baselines3.common.env_util import make_vec_env

from aoi_gym import Action, AoICustomEnv, AoINetworkEnv, AoIRelayEnv, CustomSystem, Network, RelaySystem
from aoi_gym.model import advance
from systems import BLIND_SENSOR, CHARGED, KINDS, SENSOR, Sensor, make, random_actions

ID = "aoi_gym:AoIRelay-v0"


def run(env, actions):
    return [(obs.tolist(), reward, info) for obs, reward, _, _, info in map(env.step, actions)]


def rewards(env, actions):
    return [env.step(action)[1] for action in actions]


def started(seed=0, ages=(0, 1, 1), **arguments):
    env = AoIRelayEnv(**arguments)
    env.reset(seed=seed, options={"ages": ages})
    return env


@pytest.mark.parametrize("kind", KINDS)
def test_both_checkers_pass_without_a_warning(kind, monkeypatch):
    monkeypatch.setattr("pygame.time.wait", lambda _: None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(KINDS[kind]).unwrapped)
        check_env_for_sb3(make(KINDS[kind]))


def test_a_worked_path_on_perfect_links():
    env = started(ages=(0, 3, 7), p=1, p_sd=0, p_sr=1, p_rd=1, transmit_cost=0.5)
    steps = run(env, [Action.O_R, Action.O_S, Action.O_N, Action.O_R])
    assert [step[:2] for step in steps] == [([0, 4, 4], -4.5), ([0, 1, 5], -5.5), ([0, 2, 6], -6), ([0, 3, 3], -3.5)]
    assert steps[1][2] == {"arrival": True, "relay_received": True, "destination_received": False, "aoi": 5}
    assert env.action_masks().tolist() == [True, False, True]


def test_the_registered_id_truncates_and_never_terminates():
    env = gym.make(ID)
    env.reset(seed=0)
    ends = [env.step(2)[2:4] for _ in range(1000)]
    assert ends == [(False, False)] * 999 + [(False, True)]


def test_the_reward_is_exact_past_float32():
    assert started(ages=(0, 1, 2**24 + 2)).step(Action.O_N)[1] == -(2**24 + 3)


def test_policies_meet_the_same_fades():
    always = run(started(p=1), [0] * 600)
    sometimes = run(started(p=1), [2, 1, 0] * 200)
    assert [step[2] | {"aoi": 0} for step in always[2::3]] == [step[2] | {"aoi": 0} for step in sometimes[2::3]]


def test_policies_meet_the_same_arrivals():
    arrivals = [[step[2]["arrival"] for step in run(started(), [action] * 600)] for action in Action]
    assert arrivals[0] == arrivals[1] == arrivals[2]
    assert np.mean(arrivals) == pytest.approx(0.8, abs=0.05)


def test_reseeding_repeats_and_a_plain_reset_does_not():
    env = started(seed=3)
    first = run(env, [0] * 30)
    env.reset()
    assert run(env, [0] * 30) != first
    env.reset(seed=3)
    assert run(env, [0] * 30) == first


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_the_same_trajectory(kind, clone):
    actions = random_actions(KINDS[kind], np.random.default_rng(0), 300)
    env = make(KINDS[kind], render_mode="ansi")
    env.reset(seed=0)
    run(env, actions[:10])
    twin = clone(env)
    assert rewards(twin, actions) == rewards(env, actions)
    assert twin.render() == env.render()


@pytest.mark.parametrize("kind", KINDS)
def test_all_of_a_huge_seed_counts(kind):
    def trajectory(seed):
        env = make(KINDS[kind])
        env.reset(seed=seed)
        return rewards(env, random_actions(KINDS[kind], np.random.default_rng(0), 100))

    assert trajectory(2**127 + 5) == trajectory(2**127 + 5) != trajectory(5)


def test_make_vec_env_finds_it():
    assert make_vec_env(ID, 2).reset().shape == (2, 3)


def test_spawned_processes_find_the_id_and_take_a_rule_that_is_a_closure():
    fee = 7

    def slot(state, action, coin):
        return Sensor(state.age + 1), fee

    system = CustomSystem(slot, start=Sensor(), actions=["wait"], ages=["age"])
    envs = gym.vector.AsyncVectorEnv([lambda: gym.make("aoi_gym:AoICustom-v0", system=system)], context="spawn")
    envs.reset(seed=0)
    observations, reward, *_ = envs.step([0])
    envs.close()
    assert (observations.tolist(), reward.tolist()) == ([[2, 0]], [-7])


def test_no_two_environments_share_their_metadata():
    """Gymnasium 1.2's vector environments write their autoreset mode into it."""
    AoIRelayEnv().metadata["autoreset_mode"] = "written"
    assert "autoreset_mode" not in AoIRelayEnv().metadata | AoINetworkEnv().metadata


def test_a_network_of_one_source_gives_the_trajectory_of_the_relay():
    system = RelaySystem(transmit_cost=0.7)
    relay = AoIRelayEnv(system=system)
    network = AoINetworkEnv(network=Network([system], [3]))
    assert (relay.reset(seed=4)[0] == network.reset(seed=4)[0]).all()
    for action in np.random.default_rng(0).integers(3, size=600):
        assert (relay.action_masks() == network.action_masks()).all()
        assert run(relay, [action]) == run(network, [action])


@pytest.mark.parametrize("channels", [1, 2, 4])
def test_a_network_applies_the_one_slot_rule_to_each_source(channels):
    network = Network(CHARGED.sources, CHARGED.weights, channels=channels)
    env = AoINetworkEnv(network=network)
    ages, _ = env.reset(seed=1)
    stream = np.random.default_rng(1)
    chances = np.array([(each.p, *each.links) for each in network.sources])
    for action in random_actions(network, np.random.default_rng(0), 300):
        own = np.full(4, 2)
        for choice in np.ravel(action)[::-1]:  # so that the first naming of a source counts
            own[choice // 2] = choice % 2
        realisations = stream.random((3, 3))[:, [0, 1, 2, 1]] < chances
        s, r, d, _, delivered = advance(*ages.reshape(3, 3).T, own[:3], *realisations.T)

        ages, reward, _, _, info = env.step(action)
        assert (ages == np.column_stack([s, r, d]).ravel()).all()
        assert np.sum(info["destination_received"]) == delivered.sum()
        assert reward == pytest.approx(-np.average(d + (own[:3] != 2) * [2, 8, 0], weights=[1, 2, 5]))


def test_silence_is_free_whatever_sending_costs():
    env = AoINetworkEnv(network=Network([RelaySystem(transmit_cost=5)] * 2))
    env.reset(seed=0)
    assert env.step(4)[1] == -2


def test_a_mixed_network_costs_the_weighted_mean_of_its_sources():
    env = AoINetworkEnv(network=Network([SENSOR, RelaySystem(1, 1, 0, 0, transmit_cost=2)], [1, 3]))
    env.reset(seed=0, options={"state": (4, 0, 0, 9, 9)})
    observation, reward, *_ = env.step(1)  # the sensor has transmission 0, so this is the relay's O_S
    assert observation[[0, 2, 3, 4]].tolist() == [5, 0, 10, 1]
    assert reward == pytest.approx(-(5 + 3 * (1 + 2)) / 4)


def test_a_custom_environment_follows_the_chances_of_its_rule():
    env = AoICustomEnv(system=SENSOR)
    env.reset(seed=0)
    states = []
    for _ in range(4000):
        env.reset(options={"state": Sensor(age=6, battery=2)})
        states.append(env.step(0)[4]["state"])
    assert np.mean([state.age == 1 for state in states]) == pytest.approx(0.8, abs=0.025)
    assert np.mean([state.battery == 2 for state in states]) == pytest.approx(0.3, abs=0.025)


def test_a_hidden_field_is_in_the_info_alone():
    env = AoICustomEnv(system=BLIND_SENSOR)
    observation, info = env.reset(options={"state": Sensor(3, 4)})
    assert (observation.tolist(), info["state"]) == ([3], Sensor(3, 4))
    observation, reward, _, _, info = env.step(1)
    assert (observation.tolist(), reward, type(info["state"])) == ([4], -4, Sensor)


def test_a_custom_environment_has_the_masks_of_its_system():
    env = AoICustomEnv(system=SENSOR)
    env.reset()
    assert env.action_masks().tolist() == [False, True]
    env.reset(options={"state": Sensor(battery=1)})
    assert env.action_masks().tolist() == [True, True]
