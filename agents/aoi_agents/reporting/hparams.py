"""A run's row in the HParams tab."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from tensorboard.plugins.hparams import api_pb2, metadata, plugin_data_pb2
from torch.utils.tensorboard import summary

from aoi_gym.support import EventLog

MODEL_SETTINGS = ("learning_rate", "gamma", "batch_size", "n_envs", "n_steps", "n_epochs", "buffer_size", "seed")
# The tab takes its columns from any one run, so every run names those of all kinds of run.
COLUMNS = (
    *("p", "p_sd", "p_sr", "p_rd", "transmit_cost", "sources", "channels", *MODEL_SETTINGS),
    *("steps", "num_envs", "width"),
    *("reward_scale", "patience", "gae_lambda", "clip_range", "ent_coef", "exploration", "target_update"),
)


def write_row(log: EventLog, settings: Mapping[str, Any], results: Mapping[str, float], step: int) -> None:
    plain = {name: _plain(value) for name, value in settings.items() if value is not None}
    experiment, *session = summary.hparams(plain, dict(results))
    content = experiment.value[0].metadata.plugin_data
    described = metadata.parse_experiment_plugin_data(content.content)
    kinds = {"algorithm": api_pb2.DATA_TYPE_STRING} | dict.fromkeys(COLUMNS, api_pb2.DATA_TYPE_FLOAT64)
    described.hparam_infos.extend(api_pb2.HParamInfo(name=n, type=kind) for n, kind in kinds.items() if n not in plain)
    content.content = plugin_data_pb2.HParamsPluginData(experiment=described).SerializeToString()
    for each in (experiment, *session):
        log.add(each)
    log.scalars(results, step)


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, Real) else str(value)
