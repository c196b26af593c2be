"""Averages by sampling: `simulate`, the rollouts that it adds up, and the random streams."""

from aoi_gym.sampling.intervals import BatchMeans, student_interval
from aoi_gym.sampling.outages import Outages, Verdict
from aoi_gym.sampling.rollouts import (
    MAX_SLOTS,
    CompiledLoop,
    Rollout,
    advance_all,
    advance_relays,
    run_player,
    run_policy,
)
from aoi_gym.sampling.simulation import NetworkSimulation, Simulation, simulate
from aoi_gym.sampling.slots import Slots
from aoi_gym.sampling.streams import Realisations
from aoi_gym.sampling.timescales import usual_age

__all__ = [
    "MAX_SLOTS",
    "BatchMeans",
    "CompiledLoop",
    "NetworkSimulation",
    "Outages",
    "Realisations",
    "Rollout",
    "Simulation",
    "Slots",
    "Verdict",
    "advance_all",
    "advance_relays",
    "run_player",
    "run_policy",
    "simulate",
    "student_interval",
    "usual_age",
]
