"""A run's row in the HParams tab."""

import math
from collections.abc import Mapping
from numbers import Real

from stable_baselines3.common.base_class import BaseAlgorithm
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import api_pb2, metadata, plugin_data_pb2
from torch.utils.tensorboard import summary

from aoi_agents.storage import outline
from aoi_gym import RelaySystem
from aoi_gym.model import System
from aoi_gym.support import EventLog

_MODEL_SETTINGS = ("learning_rate", "gamma", "batch_size", "n_envs", "n_steps", "n_epochs", "buffer_size", "seed")
_OUR_SETTINGS = ("steps", "num_envs", "width", "reward_scale", "patience")
_PPO_SETTINGS = ("gae_lambda", "clip_range", "ent_coef")
_DQN_SETTINGS = ("exploration", "target_update")
_NUMBER_COLUMNS = (*outline(RelaySystem()), *_MODEL_SETTINGS, *_OUR_SETTINGS, *_PPO_SETTINGS, *_DQN_SETTINGS)


def settings_of(model: BaseAlgorithm, system: System | None) -> dict[str, object]:
    """The system, if there is one, and the main settings of any Stable-Baselines3 model."""
    settings: dict[str, object] = {"algorithm": type(model).__name__}
    if system is not None:
        settings.update(outline(system))
    return settings | {name: getattr(model, name, None) for name in _MODEL_SETTINGS}


def write_row(log: EventLog, settings: Mapping[str, object], results: Mapping[str, float], step: int) -> None:
    cells = {name: _cell(value) for name, value in settings.items() if value is not None}
    experiment, session_start, session_end = summary.hparams(cells, dict(results))
    _add_columns_of_other_runs(experiment)
    for entry in (experiment, session_start, session_end):
        log.add(entry)
    log.scalars({tag: value for tag, value in results.items() if not math.isnan(value)}, step)


def _cell(value: object) -> bool | float | str:
    """The tab refuses lists and NumPy's numbers."""
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, Real) else str(value)


def _add_columns_of_other_runs(experiment: Summary) -> None:
    """The tab takes its columns from any one run, so every run names those of all kinds of run."""
    plugin_data = experiment.value[0].metadata.plugin_data
    described = metadata.parse_experiment_plugin_data(plugin_data.content)
    present = {column.name for column in described.hparam_infos}
    kinds = {"algorithm": api_pb2.DATA_TYPE_STRING} | dict.fromkeys(_NUMBER_COLUMNS, api_pb2.DATA_TYPE_FLOAT64)
    for name, kind in kinds.items():
        if name not in present:
            described.hparam_infos.append(api_pb2.HParamInfo(name=name, type=kind))
    plugin_data.content = plugin_data_pb2.HParamsPluginData(experiment=described).SerializeToString()
