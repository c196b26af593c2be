import csv

import pytest

from aoi_experiments.figures import NAMES, beyond, curves, paper_numbers, scaling
from helpers import cli, cli_json


def test_every_figure_with_its_data(tmp_path, monkeypatch):
    for module in (curves, beyond):
        monkeypatch.setattr(module, "LINK_SETS", ((0.2, 0.8, 0.3),))
    monkeypatch.setattr(curves, "MARKED_P", (0.8,))
    monkeypatch.setattr(beyond, "PRICES", (0, 2, 20))
    monkeypatch.setattr(scaling, "SIZES", (4,))
    monkeypatch.setattr(scaling, "_SLOTS", 100_000)
    files = cli_json("figures", "--out", tmp_path)["files"]
    assert list(files) == list(NAMES)
    for name in NAMES:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    data = {name: list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())) for name in NAMES}

    at_default = {
        (row["agent"], row["source"]): float(row["average_aoi"]) for row in data["arrival-rate"] if row["p"] == "0.8"
    }
    assert at_default["sp", "simulated"] == pytest.approx(at_default["sp", "closed form"], abs=0.02)
    assert at_default["optimal", "exact"] < at_default["ppo", "trained"] < at_default["sp", "closed form"]
    difference = {(row["p_sr"], row["p_rd"]): float(row["rp_minus_sp"]) for row in data["difference"]}
    assert difference["0.8", "0.3"] == pytest.approx(6.16029382 - 4.94581749)
    assert float(data["scaling"][3]["gap_percent"]) == pytest.approx(11.2, abs=1)
    priced = data["frontier"][1]
    assert float(priced["average_aoi"]) + 2 * float(priced["transmit_rate"]) == pytest.approx(6.433072)
    assert all(any(row[event] == "1" for row in data["staircases"]) for event in ("S_to_R", "R_to_D", "failed"))


def test_one_figure_alone_and_no_overwriting(tmp_path):
    assert "0.4634" in cli("figures", "crossover", "--out", tmp_path).out
    assert {path.stem for path in tmp_path.iterdir()} == {"crossover", "paper-numbers"}
    assert "--overwrite" in cli("figures", "crossover", "--out", tmp_path).err
    assert cli("figures", "crossover", "--out", tmp_path, "--overwrite").status == 0
    assert "did you mean 'gaps'" in cli("figures", "gap").err


def test_the_papers_numbers_agree_but_for_the_misprint():
    assert [row["paper"] for row in paper_numbers() if row["verdict"] != "agrees"] == [0.4624]
