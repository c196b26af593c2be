import sys

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback, StopTrainingOnMaxEpisodes

from aoi_agents import OptimalAgent
from aoi_agents.callbacks import AoICallback
from aoi_experiments.targets import find_policy
from aoi_gym import RelaySystem
from helpers import cli
from systems import SENSOR, make
from tiny_models import relay_env, untrained

EXTRACTOR = """
from stable_baselines3.common.torch_layers import FlattenExtractor

class Mine(FlattenExtractor):
    pass
"""


@pytest.fixture(autouse=True)
def own_folder_and_modules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    yield
    for name in ("own_extractor", "own_agents"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("saved_as", "target"),
    [("ppo_p0.8", "ppo_p0.8"), ("ppo", "ppo"), ("ppo", "ppo.zip"), ("ppo_p0.8.zip", "ppo_p0.8"), ("a:b.py", "a:b.py")],
)
def test_a_saved_model_is_known_by_its_content(saved_as, target):
    untrained(PPO, relay_env()).save(saved_as)
    assert isinstance(find_policy(target)[0], PPO)


def test_a_models_folder_of_logs_does_not_hide_it(tmp_path):
    untrained(PPO, relay_env()).save("ppo")
    (tmp_path / "ppo").mkdir()
    assert isinstance(find_policy("ppo")[0], PPO)


@pytest.mark.parametrize("folder", [".", "models"])
def test_a_model_finds_its_module_in_the_working_folder_or_beside_itself(folder, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / folder / "own_extractor.py").write_text(EXTRACTOR)
    sys.path.append(str(tmp_path / folder))
    extractor = __import__("own_extractor").Mine
    PPO("MlpPolicy", relay_env(), policy_kwargs={"features_extractor_class": extractor}).save("models/ppo")
    sys.path.pop()
    del sys.modules["own_extractor"]
    model, _ = find_policy("models/ppo.zip")
    assert type(model.policy.features_extractor).__name__ == "Mine"


@pytest.mark.filterwarnings("ignore")
def test_an_early_checkpoint_knows_its_system(tmp_path):
    model = untrained(PPO, relay_env(p=0.9, p_sd=0.9, max_episode_steps=10))
    model.policy.action_net.bias.data[0] = 9
    model.learn(10**6, [CheckpointCallback(5, tmp_path), AoICallback(tmp_path), StopTrainingOnMaxEpisodes(1)])
    assert find_policy("rl_model_5_steps.zip")[1] == RelaySystem(p=0.9, p_sd=0.9)


def noted(model, system):
    model.trained_on = system.describe()
    model.trained_on_since = model.start_time
    return model


def test_a_model_forgets_its_system_when_it_trains_on_without_the_callback():
    noted(untrained(DQN, relay_env(p=0.2)).learn(8), RelaySystem(p=0.2)).save("first")
    DQN.load("first", relay_env(p=0.5)).learn(8).save("second")
    assert [find_policy(name)[1] for name in ("first.zip", "second.zip")] == [RelaySystem(p=0.2), None]


def test_a_model_of_a_users_rule_needs_that_system_given():
    noted(untrained(PPO, make(SENSOR)), SENSOR).save("sensor")
    with pytest.raises(ValueError, match="--system.*a rule of your own"):
        find_policy("sensor.zip")
    assert find_policy("sensor.zip", system_is_given=True)[1] is None


def test_an_imported_class_is_made_and_an_agent_tells_its_system(tmp_path):
    (tmp_path / "own_agents.py").write_text(
        "from aoi_agents import OptimalAgent\nfrom aoi_gym import RelaySystem\n"
        "class Best(OptimalAgent):\n    def __init__(self): super().__init__(RelaySystem(1, 0.9))"
    )
    policy, system = find_policy("own_agents:Best")
    assert isinstance(policy, OptimalAgent)
    assert system == RelaySystem(1, 0.9)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("absent", "neither a run folder"),
        ("x" * 5000, "neither a run folder"),
        ("notes.txt", "neither a run folder"),
        ("absent.zip", "cannot read absent.zip"),
        ("notes.zip", "not a saved Stable-Baselines3 model"),
        (".", "not a run folder"),
        ("random.py:choice", "another module is already called 'random'"),
        ("aoi_agents:OptimalAgent", "cannot load aoi_agents:OptimalAgent: TypeError"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_policy_is_refused(target, message, tmp_path):
    for name in ("notes.txt", "notes.zip", "random.py"):
        (tmp_path / name).write_text("")
    with pytest.raises(ValueError, match=message):
        find_policy(target)


def test_the_command_tells_a_warning_about_the_model_once():
    untrained(MaskablePPO, relay_env()).save("masked")
    result = cli("evaluate", "masked", "--p", 1, "--p-sd", 0.9)
    assert result.status == 0
    assert result.err.count("Warning: the model is given the system's own action masks") == 1
