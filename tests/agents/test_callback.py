import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

from aoi_agents import OldestFirst, SPAoR
from aoi_agents.callbacks import AoICallback
from aoi_agents.learning import hyperparameters, train
from aoi_gym import Network, RelaySystem, evaluate
from aoi_gym.wrappers import AgeFeatures, RecordGap


def read(folder):
    events = EventAccumulator(str(folder)).Reload()
    return events, {tag: [each.value for each in events.Scalars(tag)] for tag in events.Tags()["scalars"]}


@pytest.mark.parametrize(("algorithm", "loss"), [("ppo", "value_loss"), ("dqn", "loss")])
def test_a_run_logs_every_panel(tmp_path, algorithm, loss):
    run = train(algorithm, RelaySystem(), tmp_path, overrides={"steps": 8192, "num_envs": 32})
    events, scalars = read(tmp_path / "tensorboard")
    lines = [scalars[f"average_aoi/{name}"][-1] for name in ("sp", "rp", "optimum", "agent")]
    assert lines == pytest.approx([4.9458, 6.1603, 4.6345, run.result["average_aoi"]], abs=1e-4)
    assert scalars["final/gap_percent"] == pytest.approx([run.result["gap_percent"]], abs=1e-3)
    assert len(scalars["gap_percent/agent"]) >= 2
    assert len(scalars["training/gap_percent"]) >= 40
    assert scalars["rollout/ep_rew_mean"][-1] == pytest.approx(-1000 * scalars["training/average_aoi"][-1])
    for name, gap in {"SP-AoR": 6.717, "RP-AoR": 32.922, "Optimum": 0}.items():
        assert read(tmp_path / "tensorboard" / name)[1]["training/gap_percent"][-1] == pytest.approx(gap, abs=1e-3)
    assert sum(scalars[f"action_share/{name}"][-1] for name in ("O_S", "O_R", "O_N")) == pytest.approx(1)
    assert 3 < scalars["training/average_aoi"][-1] < 10
    assert min(scalars["training/steps_per_second"] + scalars[f"losses/{loss}"]) > 0
    assert events.Images("decision_map")[-1].step == run.steps_taken
    assert b"gap_percent/agent" in events.Tensors("custom_scalars__config__")[0].tensor_proto.string_val[0]
    shown = events.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
    assert metadata.parse_session_start_info_plugin_data(shown).hparams["algorithm"].string_value == algorithm
    experiment = metadata.parse_experiment_plugin_data(events.PluginTagToContent("hparams")[metadata.EXPERIMENT_TAG])
    assert {column.name for column in experiment.hparam_infos} >= {*hyperparameters("ppo"), *hyperparameters("dqn")}


@pytest.mark.parametrize(("algorithm", "arguments"), [(PPO, {"n_steps": 128}), (DQN, {"buffer_size": 1000})])
def test_one_line_in_a_users_script(tmp_path, algorithm, arguments):
    env = AgeFeatures(gym.make("aoi_gym:AoIRelay-v0", p=0.9))
    model = algorithm("MlpPolicy", env, seed=0, tensorboard_log=str(tmp_path), **arguments)
    model.learn(256, callback=AoICallback())
    _, scalars = read(next(tmp_path.iterdir()))
    assert scalars["average_aoi/agent"][-1] == pytest.approx(evaluate(RelaySystem(p=0.9), model).average_aoi, rel=1e-5)
    assert scalars["losses/loss"]


def test_it_says_what_it_lacks(tmp_path):
    with pytest.raises(ValueError, match="tensorboard_log"):
        PPO("MlpPolicy", gym.make("aoi_gym:AoIRelay-v0")).learn(1, AoICallback())
    with pytest.raises(ValueError, match="AoIRelay-v0"):
        PPO("MlpPolicy", "CartPole-v1").learn(1, AoICallback(tmp_path))


def test_under_any_wrapper_it_gives_the_regret_says_once_what_it_lacks_and_changes_no_weight(tmp_path):
    def trained(callback):
        recorded = RecordGap(gym.make("aoi_gym:AoIRelay-v0"))
        env = gym.wrappers.FrameStackObservation(gym.wrappers.NormalizeObservation(recorded), 3)
        return PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(128, callback), recorded.gap()

    with pytest.warns(UserWarning, match="training/gap_percent alone") as said:
        model, gap = trained(AoICallback(tmp_path))
    assert len(said) == 1
    assert np.mean(read(tmp_path)[1]["training/gap_percent"]) == pytest.approx(gap.gap_percent, rel=1e-5)
    assert (model.policy.parameters_to_vector() == trained(None)[0].policy.parameters_to_vector()).all()


def test_a_resumed_model_shows_no_stretch_twice(tmp_path):
    env = gym.make("aoi_gym:AoIRelay-v0", max_episode_steps=20)
    model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0, tensorboard_log=str(tmp_path / "logs"))
    charts = AoICallback(policy=SPAoR())
    model.learn(64, charts).save(tmp_path / "saved")
    for _ in range(2):  # the first of these is lost
        PPO.load(tmp_path / "saved", env).learn(128, charts, reset_num_timesteps=False)
    events, _ = read(next((tmp_path / "logs").iterdir()))
    assert [each.step for each in events.Scalars("rollout/ep_rew_mean")] == [64, 128, 192]
    assert [each.step for each in events.Scalars("training/gap_percent")] == list(range(1, 193))


@pytest.mark.parametrize(("sources", "charts"), [(3, ["0", "1", "2"]), (13, ["highest", "lowest", "median"])])
def test_on_a_network(tmp_path, sources, charts):
    env = gym.make("aoi_gym:AoINetwork-v0", network=Network([RelaySystem(1, 0.8, 0, 0)] * sources))
    PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(
        64, AoICallback(tmp_path, policy=OldestFirst(env.unwrapped.network))
    )
    events, scalars = read(tmp_path)
    assert sorted(tag.split("/")[1] for tag in scalars if tag.startswith("source_aoi/")) == charts
    assert events.Images("sources")
    lines = {run.name: read(run)[1]["training/gap_percent"][-1] for run in tmp_path.iterdir() if run.is_dir()}
    best, *_, worst = sorted(lines, key=lines.get)
    assert (best, worst, len(lines)) == ("Lower bound", "Randomized", 6)
