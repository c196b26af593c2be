import csv

from aoi_experiments.figures import NAMES, run
from helpers import cli, cli_json


def test_a_figure_comes_as_png_pdf_and_csv(tmp_path):
    [png, pdf, table] = cli_json("figures", "crossover", "--out", tmp_path)["files"]["crossover"]
    assert (tmp_path / png).read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / pdf).read_bytes().startswith(b"%PDF")
    assert next(csv.DictReader((tmp_path / table).read_text().splitlines()))["series"] == "sp"
    assert {path.stem for path in tmp_path.iterdir()} == {"crossover", "paper-numbers"}


def test_a_folder_is_overwritten_only_when_told(tmp_path):
    (tmp_path / "crossover.png").write_text("mine")
    assert "--overwrite" in cli("figures", "crossover", "--out", tmp_path).err
    assert (tmp_path / "crossover.png").read_text() == "mine"
    assert "0.4634" in cli("figures", "crossover", "--out", tmp_path, "--overwrite").out


def test_an_unknown_name_gets_a_hint(tmp_path):
    assert "did you mean 'gaps'" in cli("figures", "gap", "--out", tmp_path).err


def test_every_name_has_a_drawing():
    assert tuple(run._drawings(None)) == NAMES
