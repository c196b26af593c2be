"""The callback as its users meet it. The parts that it is made of are tested in reporting/."""

import math
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback, EvalCallback
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from aoi_agents import OldestFirst, SPAoR
from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import train
from aoi_agents.reporting import baselines
from aoi_gym import CustomSystem, Network, RelaySystem, TooLargeError, evaluate, solve
from aoi_gym.exact.tabular import limits
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, RecordGap
from systems import SENSOR, Sensor, harvest, make, make_vec_env
from tiny_models import relay_env, untrained
from tiny_runs import RELAY, read_charts, read_events

pytestmark = pytest.mark.usefixtures("short_measurements")

STEPS = 100  # of each environment, so that there is a report after every one
DIRECT = RelaySystem(1, 0.8, 0, 0)


@pytest.fixture
def short_baselines(monkeypatch):
    monkeypatch.setattr(baselines, "_SLOTS", 20_000)
    yield
    baselines.baselines_of.cache_clear()  # no other test is to get these rough lines


def charted(folder, env, steps=STEPS, **options):
    """The charts of one rollout of an untrained PPO, which acts nearly at random."""
    model = PPO("MlpPolicy", env, n_steps=steps, batch_size=steps, n_epochs=1, seed=0, policy_kwargs={"net_arch": []})
    model.learn(steps * model.n_envs, AoICallback(folder, **options))
    return read_charts(folder)


def runs_in(folder):
    return {run.name for run in folder.iterdir() if run.is_dir()}


def always_send(observations):
    return np.zeros(len(observations), int)


class PlainCount(gym.Wrapper):
    """Innermost, it works out the gap of each slot by itself."""

    def __init__(self, env):
        super().__init__(env)
        self.gaps = []
        self.solutions = {}

    def reset(self, **arguments):
        self.ages, info = self.env.reset(**arguments)
        return self.ages, info

    def step(self, action):
        system = self.unwrapped.system
        if system not in self.solutions:
            self.solutions[system] = solve(system)
        best = self.solutions[system]
        self.gaps.append(100 * best.regret(self.ages.astype(int))[action] / best.lower)
        result = self.env.step(action)
        self.ages = result[0]
        return result


class Repeat(gym.Wrapper):
    def step(self, action):
        for _ in range(3):
            result = self.env.step(action)
        return result


class EndsWhenStale(gym.Wrapper):
    def step(self, action):
        observation, reward, _, truncated, info = self.env.step(action)
        return observation, reward, info["aoi"] >= 7, truncated, info


class DrawsArrivals(gym.Wrapper):
    def reset(self, **arguments):
        self.unwrapped.p = self.np_random.choice([0.6, 0.8, 1.0])
        return self.env.reset(**arguments)


STACKS = {
    "repeats": lambda: Repeat(PlainCount(relay_env())),
    "terminates": lambda: EndsWhenStale(PlainCount(relay_env())),
    "draws": lambda: DrawsArrivals(PlainCount(relay_env(max_episode_steps=10))),
    "all three": lambda: DrawsArrivals(EndsWhenStale(Repeat(PlainCount(relay_env())))),
}
VECTORS = {
    "one": lambda maker: DummyVecEnv([maker]),
    "normalised": lambda maker: VecNormalize(DummyVecEnv([maker] * 3)),
    "processes": lambda maker: SubprocVecEnv([maker] * 2, start_method="fork"),
}


@pytest.mark.filterwarnings("ignore:.*(fresh start|different systems)")
@pytest.mark.parametrize(
    ("stack", "vector"),
    [("repeats", "one"), ("terminates", "normalised"), ("draws", "normalised"), ("all three", "processes")],
)
def test_each_point_is_the_mean_of_the_slots_that_were_played(stack, vector, tmp_path):
    with closing(VECTORS[vector](STACKS[stack])) as env:
        points = charted(tmp_path, env, policy=SPAoR(), baselines=False)["training/gap_percent"]
        gaps = np.reshape(env.get_attr("gaps"), (env.num_envs, STEPS, -1))
    assert points == pytest.approx(gaps.mean(axis=(0, 2)), rel=1e-4, abs=1e-3)


def test_our_own_vec_env_gives_what_record_gap_gives(tmp_path):
    env = RecordGap(VecNormalize(AoIRelayVecEnv(5, max_episode_steps=70)))
    points = charted(tmp_path, env, policy=SPAoR())["training/gap_percent"]
    assert np.mean(points) == pytest.approx(env.gap().gap_percent, rel=1e-5)


def test_the_warm_up_of_each_episode_is_left_out(tmp_path):
    slow = RelaySystem(1, 0.1, 0, 0)  # its usual age is 11 slots, and a warm-up is three of those
    charted(tmp_path, make(slow, max_episode_steps=50), policy=SPAoR(), baselines=False)
    steps = [point.step for point in read_events(tmp_path).Scalars("training/gap_percent")]
    assert steps == [*range(34, 51), *range(84, 101)]


def test_episodes_that_are_too_short_get_one_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="training/gap_percent: a fresh start every 20 slots") as said:
        charted(tmp_path, relay_env(max_episode_steps=20), policy=SPAoR())
    assert len(said) == 1


def test_a_model_whose_actions_are_repeated_gets_no_score(tmp_path):
    """Under VecNormalize, its buffer does not give the repeats away."""
    with pytest.warns(UserWarning, match=r"gap_percent alone, as a wrapper repeats.*measure\(env, model\)") as said:
        charts = charted(tmp_path, VecNormalize(DummyVecEnv([lambda: Repeat(relay_env())])))
    assert len(said) == 1
    assert not {"gap_percent/agent", "final/gap_percent"} & set(charts)


def test_evaluating_on_the_training_environment_is_no_repeat(tmp_path):
    model = untrained(PPO, relay_env(max_episode_steps=100))
    model.learn(64, [EvalCallback(model.env, n_eval_episodes=1, eval_freq=50, verbose=0), AoICallback(tmp_path)])
    assert "final/gap_percent" in read_charts(tmp_path)


@pytest.mark.parametrize(("algorithm", "loss"), [("ppo", "value_loss"), ("dqn", "loss")])
def test_a_run_logs_every_panel(tmp_path, algorithm, loss):
    run = train(algorithm, RELAY, tmp_path, overrides={"steps": 8192, "num_envs": 32})
    folder = tmp_path / "tensorboard"
    charts = read_charts(folder)
    lines = [charts[f"average_aoi/{name}"][-1] for name in ("sp", "rp", "optimum", "agent")]
    assert lines == pytest.approx([4.9458, 6.1603, 4.6345, run.result["average_aoi"]], abs=1e-4)
    assert charts["final/gap_percent"] == pytest.approx([run.result["gap_percent"]], abs=1e-3)
    assert len(charts["gap_percent/agent"]) >= 2
    assert len(charts["training/gap_percent"]) >= 40
    assert charts["rollout/ep_rew_mean"][-1] == pytest.approx(-1000 * charts["training/average_aoi"][-1])
    assert runs_in(folder) == {"SP-AoR", "RP-AoR", "Optimum"}
    assert sum(charts[f"action_share/{name}"][-1] for name in ("O_S", "O_R", "O_N")) == pytest.approx(1)
    assert min(charts["training/steps_per_second"] + charts[f"losses/{loss}"]) > 0
    assert charts["training/stops_delivering"][-1] == 0

    events = read_events(folder)
    assert events.Images("decision_map")[-1].step == run.steps_taken
    assert b"gap_percent/agent" in events.Tensors("custom_scalars__config__")[0].tensor_proto.string_val[0]


@pytest.mark.parametrize(
    ("algorithm", "arguments"),
    [pytest.param(PPO, {"n_steps": 128}, marks=pytest.mark.slow), (DQN, {"buffer_size": 1000})],
)
def test_one_line_in_a_users_script(tmp_path, algorithm, arguments):
    model = algorithm("MlpPolicy", AgeFeatures(relay_env(p=0.9)), seed=0, tensorboard_log=str(tmp_path), **arguments)
    model.learn(256, callback=AoICallback())
    charts = read_charts(next(tmp_path.iterdir()))
    assert charts["average_aoi/agent"][-1] == pytest.approx(evaluate(RelaySystem(p=0.9), model).average_aoi, rel=1e-5)
    assert charts["losses/loss"]


def test_it_says_what_it_lacks(tmp_path):
    with pytest.raises(ValueError, match="tensorboard_log"):
        PPO("MlpPolicy", relay_env()).learn(1, AoICallback())
    with pytest.raises(ValueError, match="AoIRelay-v0"):
        PPO("MlpPolicy", "CartPole-v1").learn(1, AoICallback(tmp_path))


def test_a_model_that_cannot_be_scored_gets_one_warning_and_the_same_weights(tmp_path):
    def weights(callback):
        env = gym.wrappers.FrameStackObservation(gym.wrappers.NormalizeObservation(relay_env()), 3)
        return untrained(PPO, env).learn(64, callback).policy.parameters_to_vector()

    with pytest.warns(UserWarning, match="training/gap_percent alone") as said:
        watched = weights(AoICallback(tmp_path))
    assert len(said) == 1
    assert (watched == weights(None)).all()


def test_a_resumed_model_shows_no_stretch_twice(tmp_path):
    env = relay_env(max_episode_steps=64)
    model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0, tensorboard_log=str(tmp_path / "logs"))
    charts = AoICallback(policy=always_send, baselines=False)
    model.learn(64, charts).save(tmp_path / "saved")
    for _ in range(2):  # the first of these is lost
        PPO.load(tmp_path / "saved", env).learn(128, charts, reset_num_timesteps=False)
    events = read_events(next((tmp_path / "logs").iterdir()))
    assert [each.step for each in events.Scalars("rollout/ep_rew_mean")] == [64, 128, 192]
    assert [each.step for each in events.Scalars("training/gap_percent")] == list(range(1, 193))


def test_the_system_is_on_the_model_before_the_first_report(tmp_path):
    class Looks(BaseCallback):
        def _on_step(self):
            self.seen = self.model.trained_on
            return False

    looks = Looks()
    untrained(PPO, make(DIRECT)).learn(10**6, [AoICallback(tmp_path, policy=SPAoR(), baselines=False), looks])
    assert looks.seen == DIRECT.describe()


def test_a_custom_cost_is_never_called_an_age(tmp_path):
    charts = charted(tmp_path, make_vec_env(SENSOR, 2), policy=always_send)
    assert charts["average_cost/optimum"][-1] == pytest.approx(2.9064, abs=5e-4)
    assert charts["average_cost/agent"][-1] == pytest.approx(1 / (0.3 * 0.8), rel=1e-3)  # it sends what it harvests
    assert charts["training/gap_percent"] == pytest.approx(np.divide(charts["training/gap_cost"], 0.029064), rel=1e-3)
    assert not [tag for tag in [*charts, *read_charts(tmp_path / "Optimum")] if "aoi" in tag]


def test_an_optimum_below_zero_has_a_gap_in_cost_alone(tmp_path):
    def rewarded(state, action, coin):
        state, age = harvest(state, action, coin)
        return state, age - 5

    system = CustomSystem(rewarded, start=Sensor(), actions=["send", "wait"], ages=["age"])
    charts = charted(tmp_path, make(system), policy=always_send)
    assert charts["final/gap_cost"] == pytest.approx([1 / (0.3 * 0.8) - 2.9064], abs=2e-3)
    assert len(charts["training/gap_cost"]) == STEPS
    assert not [tag for tag in [*charts, *read_charts(tmp_path / "Optimum")] if "percent" in tag]


def test_a_system_that_is_too_large_keeps_its_plain_average(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 5)
    system = CustomSystem(harvest, start=Sensor(), actions=["send", "wait"], ages=["age"])
    with pytest.raises(TooLargeError):
        solve(system)
    with pytest.warns(UserWarning, match="without a gap, as the system is too large"):
        charts = charted(tmp_path, make(system), policy=always_send)
    assert len(charts["training/average_cost"]) == STEPS
    assert charts["average_cost/agent"][-1] == pytest.approx(1 / (0.3 * 0.8), rel=0.1)
    assert not [tag for tag in charts if "gap" in tag]


@pytest.mark.usefixtures("short_baselines")
@pytest.mark.parametrize("channels", [1, 2])
def test_on_a_network(tmp_path, channels):
    network = Network([DIRECT] * 3, channels=channels)
    charts = charted(tmp_path, make(network), policy=OldestFirst(network))
    assert charts["gap_percent/agent"][-1] == pytest.approx(0, abs=0.1)  # it is optimal for equal sources
    assert {"source_aoi/2", "source_share/2", "training/gap_percent"} <= set(charts)
    assert read_events(tmp_path).Images("sources")
    assert runs_in(tmp_path) == {"Oldest first", "Randomized", "Max-Weight", "Price index", "Whittle", "Lower bound"}


def test_on_a_mixed_network(tmp_path):
    env = RecordGap(make_vec_env(Network([SENSOR, DIRECT], channels=2), 2))
    charts = charted(tmp_path, env, policy=lambda seen: np.tile([0, 1], (len(seen), 1)), baselines=False)
    assert np.mean(charts["training/gap_cost"]) == pytest.approx(env.gap().gap_cost, rel=1e-5)
    assert math.isfinite(charts["gap_percent/agent"][-1])
    assert not [tag for tag in charts if "aoi" in tag]
