import zipfile

import pytest
from sb3_contrib import ARS, QRDQN, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO

from aoi_gym.policies.sb3 import is_saved_model, load_model
from tiny_models import relay_env


@pytest.mark.parametrize("algorithm", [PPO, A2C, DQN, MaskablePPO, RecurrentPPO, QRDQN, TRPO, ARS])
def test_a_model_is_loaded_as_the_algorithm_that_saved_it(algorithm, tmp_path):
    policy = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    path = tmp_path / "model_p0.8"
    algorithm(policy, relay_env()).save(path)
    assert is_saved_model(path)
    assert type(load_model(path)) is algorithm


@pytest.mark.parametrize("data", [None, "{}", "not JSON", "[" * 5000], ids=["no data", "empty", "text", "nested"])
def test_another_archive_is_refused(data, tmp_path):
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("notes" if data is None else "data", data or "")
    with pytest.raises(ValueError, match="not a saved Stable-Baselines3 model"):
        load_model(tmp_path / "other.zip")


def test_a_missing_file_is_refused(tmp_path):
    assert not is_saved_model(tmp_path / "absent")
    with pytest.raises(ValueError, match="cannot read .*absent: No such file"):
        load_model(tmp_path / "absent")
