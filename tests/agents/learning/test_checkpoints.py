import os

import pytest
import torch

from aoi_agents import load, train
from helpers import cli
from tiny_runs import unfinished_run


def cut_short(data):
    return data[:-100]


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [cut_short, flip_a_bit])
def test_a_damaged_checkpoint_is_refused(damage, tmp_path):
    checkpoint = unfinished_run(tmp_path) / "checkpoint.pt"
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    with pytest.raises(ValueError, match="damaged"):
        load(checkpoint.parent)


def test_a_checkpoint_runs_no_code(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    folder = unfinished_run(tmp_path)
    torch.save({"weights": Payload()}, folder / "checkpoint.pt")
    with pytest.raises(ValueError, match="plain data"):
        load(folder)
    with pytest.raises(ValueError, match="plain data"):
        train("dqn", None, folder, resume=True)
    assert not (tmp_path / "ran").exists()


def test_a_full_disk_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    checkpoint = unfinished_run(tmp_path) / "checkpoint.pt"
    before = checkpoint.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    result = cli("train", "dqn", "--out", checkpoint.parent, "--resume")
    assert (result.status, result.err.count("Error")) == (1, 1)
    assert "checkpoint.pt: No space left" in result.err
    assert checkpoint.read_bytes() == before
