import pytest

from aoi_experiments.sweep.own_code import fingerprint, trainer_at

FILES = {
    "mine.py": "from settings import RATE\n\ndef train(env, seed, steps):\n    from nets.small import layers\n",
    "settings.py": "RATE = 0.1\n",
    "nets/__init__.py": "",
    "nets/small.py": "from . import layers\n",
    "nets/layers.py": "WIDTH = 8\n",
    "notes.py": "",
}


@pytest.fixture
def project(scratch_folder):
    (scratch_folder / "nets").mkdir()
    for name, text in FILES.items():
        (scratch_folder / name).write_text(text)
    return scratch_folder


@pytest.mark.parametrize("name", FILES)
def test_the_fingerprint_follows_all_that_is_imported_and_nothing_else(project, name):
    before = fingerprint("mine:train")
    (project / name).write_text(FILES[name] + "CHANGED = True\n")
    assert (fingerprint("mine:train") != before) == (name != "notes.py")


@pytest.mark.parametrize("address", ["mine:RATE", "os.path:basename"])
def test_what_is_no_training_function_is_refused(project, address):
    with pytest.raises(ValueError, match=r"must be a function train\(env, seed, steps\)"):
        trainer_at(address)
