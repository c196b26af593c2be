"""Builds this package's PPO and DQN for a system."""

import numpy as np
import torch

from aoi_agents.learning.algorithms import Learners, random_allowed
from aoi_agents.learning.general.agent import RememberingAgent, SourceAgent
from aoi_agents.learning.general.costs import cost_split_for
from aoi_agents.learning.general.dqn import SourceDQN, SourceQPolicy
from aoi_agents.learning.general.loop import SourceModel
from aoi_agents.learning.general.policies import SourcePolicy
from aoi_agents.learning.general.ppo import SourceActorCritic, SourcePPO
from aoi_agents.learning.general.views import Viewer
from aoi_agents.learning.isolation import InitialWeights
from aoi_agents.learning.settings import MAX_ARRAY_SIZE, library_seed
from aoi_gym import CustomSystem
from aoi_gym.model import Floats, as_network
from aoi_gym.sb3 import AoICustomVecEnv, AoINetworkVecEnv

_MODEL_CLASSES = {"ppo": SourcePPO, "dqn": SourceDQN}
_POLICY_CLASSES = {"ppo": SourceActorCritic, "dqn": SourceQPolicy}

# Enough for a first guess at the size of the costs, which training then corrects.
_CALIBRATION_ENVS = 32
_CALIBRATION_SLOTS = 64
_FIRST_HORIZON = 4  # rounds, by which values spread more widely than costs


class GeneralLearners(Learners):
    def model(self, algorithm: str, seed: int) -> SourceModel:
        policy = self._policy(algorithm, torch.Generator().manual_seed(library_seed(seed)))
        self._require_room(policy.viewer)
        costs = self._costs_of_random_play(np.random.default_rng([seed, 1]))
        slots_per_round = max(len(self.system.sources) / self.system.channels, 1)
        policy.scale.start_from(_FIRST_HORIZON * slots_per_round * costs)
        policy.costs.start_from(costs)
        env = self._env(self.values["num_envs"])
        env.np_random = np.random.default_rng(seed)
        return _MODEL_CLASSES[algorithm](policy, env, self.values)

    def blank_policy(self, algorithm: str) -> SourcePolicy:
        return self._policy(algorithm, torch.Generator())

    def agent(self, policy: SourcePolicy) -> SourceAgent:  # type: ignore[override]
        agent_class = RememberingAgent if policy.viewer.memory.feature_count else SourceAgent
        return agent_class(policy, self.system)

    def _policy(self, algorithm: str, generator: torch.Generator) -> SourcePolicy:
        viewer = Viewer(self.system, self.values["patience"], self.values["memory"], self.values["flagged_values"])
        with InitialWeights(generator):
            return _POLICY_CLASSES[algorithm](viewer, cost_split_for(self.system, viewer), self.values["width"])

    def _require_room(self, viewer: Viewer) -> None:
        values = self.values
        moves = max(values["num_envs"] * values["n_steps"] * viewer.sources, values.get("buffer_size", 0))
        if moves * viewer.feature_count > MAX_ARRAY_SIZE:
            raise ValueError(
                f"{moves:,} moves of {viewer.feature_count:,} inputs each would take over a gigabyte; "
                "lower buffer_size, num_envs, n_steps, memory or flagged_values"
            )

    def _env(self, num_envs: int) -> AoICustomVecEnv | AoINetworkVecEnv:
        if isinstance(self.system, CustomSystem):
            return AoICustomVecEnv(num_envs, system=self.system, max_episode_steps=None)
        return AoINetworkVecEnv(num_envs, network=as_network(self.system), max_episode_steps=None)

    def _costs_of_random_play(self, rng: np.random.Generator) -> Floats:
        layout = self.system.layout
        batch = self._env(_CALIBRATION_ENVS).batch
        batch.reset()
        costs = np.empty((_CALIBRATION_SLOTS, _CALIBRATION_ENVS))
        for slot in range(_CALIBRATION_SLOTS):
            allowed = batch.action_masks().reshape(-1, layout.choices)
            actions = random_allowed(allowed, rng.random(allowed.shape))
            costs[slot] = -batch.step(actions.reshape(-1, *layout.action_shape), rng).rewards
        return costs
