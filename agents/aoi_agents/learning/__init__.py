"""PPO and DQN on Stable-Baselines3, for one source or a network. The names that need torch load it on first use."""

import random
from importlib import import_module
from typing import TYPE_CHECKING, Any

from aoi_agents.learning.runs import DESCRIPTION, Run
from aoi_agents.learning.settings import ALGORITHMS, check_seed, hyperparameters, total_steps
from aoi_gym.support import survive_foreign_backend

if TYPE_CHECKING:
    from aoi_agents.learning.agent import TrainedAgent
    from aoi_agents.learning.isolation import one_thread
    from aoi_agents.learning.models import build_model
    from aoi_agents.learning.stock import fit_stock
    from aoi_agents.learning.training import fit, load, train

__all__ = [
    "ALGORITHMS",
    "DESCRIPTION",
    "Run",
    "TrainedAgent",
    "build_model",
    "check_seed",
    "fit",
    "fit_stock",
    "hyperparameters",
    "load",
    "one_thread",
    "total_steps",
    "train",
]

_MODULE_OF = {
    "TrainedAgent": "agent",
    "build_model": "models",
    "fit": "training",
    "fit_stock": "stock",
    "load": "training",
    "one_thread": "isolation",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    survive_foreign_backend()  # Stable-Baselines3 imports matplotlib
    stream = random.getstate()  # and rich, which draws from the caller's stream as it loads
    module = import_module(f"{__name__}.{_MODULE_OF[name]}")
    random.setstate(stream)
    return getattr(module, name)
