"""What the tests of the learners and of their charts share."""

import shutil

import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from aoi_gym import Network, RelaySystem
from helpers import FIXTURES

RELAY = RelaySystem()
PAIR = Network([RelaySystem(1, 0.2, 0.8, 0.8), RelaySystem(1, 0.6, 0, 0)], [1, 3])
TINY = {
    "ppo": {"steps": 2048, "num_envs": 16, "batch_size": 128, "width": 16},
    "dqn": {"steps": 1024, "num_envs": 16, "batch_size": 64, "width": 16, "buffer_size": 400, "target_update": 7},
}


def same_weights(one, other):
    one, other = one.network.state_dict(), other.network.state_dict()
    return all(torch.equal(one[name], other[name]) for name in one)


def unfinished_run(tmp_path, format_version=1):
    """Format 1 is DQN with seed 5 at p = 0.7, format 2 is PPO on `PAIR`, and format 3 is DQN on `own_rules.LINK`."""
    return shutil.copytree(FIXTURES / f"run-format-{format_version}", tmp_path / "run")


def read_events(folder):
    return EventAccumulator(str(folder), size_guidance={"scalars": 0, "images": 0}).Reload()


def read_charts(folder):
    """The values of each scalar tag."""
    events = read_events(folder)
    return {tag: [point.value for point in events.Scalars(tag)] for tag in events.Tags()["scalars"]}
