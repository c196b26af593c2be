import math

import numpy as np
from stable_baselines3 import PPO
from tensorboard.plugins.hparams import metadata

from aoi_agents.learning import hyperparameters
from aoi_agents.reporting import hparams
from aoi_gym.support import EventLog
from tiny_models import relay_env, untrained
from tiny_runs import PAIR, RELAY, read_charts, read_events


def written(folder, settings, results):
    hparams.write_row(EventLog(folder), settings, results, step=7)
    return read_events(folder).PluginTagToContent("hparams")


def test_the_settings_of_a_users_model():
    settings = hparams.settings_of(untrained(PPO, relay_env()), RELAY)
    assert (settings["algorithm"], settings["p"], settings["n_steps"]) == ("PPO", 0.8, 32)


def test_values_that_the_tab_refuses_are_converted(tmp_path):
    content = written(tmp_path, {"seed": np.int64(3), "layers": [8, 8], "missing": None}, {"final/gap_percent": 1.5})
    row = metadata.parse_session_start_info_plugin_data(content[metadata.SESSION_START_INFO_TAG]).hparams
    assert (row["seed"].number_value, row["layers"].string_value, len(row)) == (3, "[8, 8]", 2)


def test_every_run_names_the_columns_of_all_learners(tmp_path):
    content = written(tmp_path, {"algorithm": "A2C"}, {"final/gap_percent": 1.5})
    experiment = metadata.parse_experiment_plugin_data(content[metadata.EXPERIMENT_TAG])
    ours = {name for each in ("ppo", "dqn") for system in (RELAY, PAIR) for name in hyperparameters(each, None, system)}
    assert {column.name for column in experiment.hparam_infos} >= ours | {"p", "sources"}


def test_an_unknown_result_is_left_empty(tmp_path):
    written(tmp_path, {"algorithm": "PPO"}, {"final/gap_percent": math.nan, "final/gap_cost": 0.5})
    assert read_charts(tmp_path) == {"final/gap_cost": [0.5]}
