import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings

# Before numpy and torch load: the tests run side by side, one to a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would hand "ignore" on to our children

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture
def short_measurements(monkeypatch):
    from aoi_agents import scoring

    monkeypatch.setattr(scoring, "MEASURED_SLOTS", 20_000)
    monkeypatch.setattr(scoring, "QUICK_SLOTS", 2000)


@pytest.fixture
def cells_in_this_process(monkeypatch):
    """Spares the start of a worker, in tests that are not about workers."""
    from aoi_experiments.sweep import executors

    monkeypatch.setattr(executors, "run_locally", lambda cells, jobs: (executors.run_cell(cell) for cell in cells))


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    """An empty working folder. The modules that a test imports from it are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for file in tmp_path.rglob("*.py"):
        sys.modules.pop(file.stem, None)
