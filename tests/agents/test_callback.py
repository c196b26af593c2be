import gymnasium as gym
import pytest
from stable_baselines3 import DQN, PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

from aoi_agents.callbacks import AoICallback
from aoi_agents.learning.training import train
from aoi_gym import RelaySystem, evaluate
from aoi_gym.wrappers import AgeFeatures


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
    assert sum(scalars[f"action_share/{name}"][-1] for name in ("O_S", "O_R", "O_N")) == pytest.approx(1)
    assert 3 < scalars["training/average_aoi"][-1] < 10
    assert min(scalars["training/steps_per_second"] + scalars[f"losses/{loss}"]) > 0
    assert events.Images("decision_map")[-1].step == run.steps_taken
    assert b"average_aoi/optimum" in events.Tensors("custom_scalars__config__")[0].tensor_proto.string_val[0]
    shown = events.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
    assert metadata.parse_session_start_info_plugin_data(shown).hparams["algorithm"].string_value == algorithm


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
