"""Views of `aoi_agents.registry`, for modules that do not read it yet."""

from aoi_agents import registry
from aoi_agents.registry import Role
from aoi_gym.model import System

BASELINES = {entry.name: entry.make for entry in registry.with_role(Role.PROTOCOL)}
SCHEDULERS = {entry.name: entry.make for entry in registry.with_role(Role.SCHEDULER)}
CLOSED_FORMS = {entry.name: entry.closed_form for entry in registry.AGENTS.values() if entry.closed_form}
STOCK = {entry.name: entry.algorithm for entry in registry.with_role(Role.STOCK_LEARNER)}
LABELS = {entry.name: entry.label for entry in registry.AGENTS.values()} | {"policy": "Your policy"}


def baselines_for(system: System) -> dict:
    return SCHEDULERS if registry.baseline_role(system) is Role.SCHEDULER else BASELINES
