"""PPO and DQN on Stable-Baselines3, for every kind of system.

Start with training.py, which trains into the run folder of runs.py. families.py says which learners take which system:
those of relay/, scheduling/ or general/. All build on algorithms.py. The names that need torch load it on first use.
"""

import random
import threading
from importlib import import_module
from typing import TYPE_CHECKING

from aoi_agents.learning.runs import DESCRIPTION, Run, plan_run, stored_run
from aoi_agents.learning.settings import ALGORITHMS, MAX_STEPS, check_seed, hyperparameters, steps_within, total_steps
from aoi_gym import legacy
from aoi_gym.support import survive_foreign_backend

if TYPE_CHECKING:
    from aoi_agents.learning.agent import TrainedAgent
    from aoi_agents.learning.isolation import one_thread
    from aoi_agents.learning.training import build_model, fit, fit_stock, load, train

__all__ = [
    "ALGORITHMS",
    "DESCRIPTION",
    "MAX_STEPS",
    "Run",
    "TrainedAgent",
    "build_model",
    "check_seed",
    "fit",
    "fit_stock",
    "hyperparameters",
    "load",
    "one_thread",
    "plan_run",
    "steps_within",
    "stored_run",
    "total_steps",
    "train",
]

_MODULE_OF = {
    "TrainedAgent": "agent",
    "build_model": "training",
    "fit": "training",
    "fit_stock": "training",
    "load": "training",
    "one_thread": "isolation",
    "train": "training",
}
_IMPORTING = threading.RLock()

for _gone in ("masks", "networks", "scheduling.masks", "scheduling.policies", "scheduling.scorer"):
    legacy.redirect(f"{__name__}.{_gone}", f"{__name__}.legacy")


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _IMPORTING:
        survive_foreign_backend()  # Stable-Baselines3 imports matplotlib
        stream = random.getstate()  # and rich, which draws from the caller's stream as it loads
        module = import_module(f"{__name__}.{_MODULE_OF[name]}")
        random.setstate(stream)
    return getattr(module, name)
