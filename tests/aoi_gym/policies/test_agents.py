import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from aoi_agents import SPAoR
from aoi_gym import RelaySystem, evaluate, measure, simulate
from aoi_gym.policies import CheckedPolicy, Player, promises_no_memory
from helpers import TakeTurns
from tiny_models import AGES, relay_env, untrained

DEFAULT = RelaySystem()


def first_actions(agent):
    player = Player(agent, DEFAULT)
    return [player(AGES[:1], np.zeros(1)).item() for _ in range(4)]


@pytest.mark.parametrize("run", [evaluate, simulate, measure])
@pytest.mark.parametrize(
    ("agent", "message"), [(SPAoR, "instance"), ("sp", "callable"), (torch.nn.Linear(3, 3), "from_scores")]
)
def test_what_is_no_agent_is_refused(run, agent, message):
    with pytest.raises(ValueError, match=message):
        run(DEFAULT, agent)


@pytest.mark.parametrize(
    "predict",
    [
        lambda self, seen, *, state, episode_start, deterministic: TakeTurns().predict(seen, state),
        lambda self, seen, hidden, first, deterministic: TakeTurns().predict(seen, hidden),
        lambda self, seen, state=None: TakeTurns().predict(seen, state),
        lambda self, seen, **keywords: TakeTurns().predict(seen, **keywords),
        lambda self, *arguments, **keywords: TakeTurns().predict(*arguments, **keywords),
        lambda self, seen, state, episode_start, deterministic: (state or 0, 1 - (state or 0)),
    ],
)
def test_predict_gets_its_state_back_whatever_its_signature(predict):
    assert first_actions(type("Agent", (), {"predict": predict})()) == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("predict", "message"),
    [
        (lambda self, seen, deterministic: ([0], 1), "no argument `state`"),
        (lambda self, seen, state, episode_start, deterministic: [0], r"must return \(actions, state\)"),
    ],
)
def test_a_predict_that_cannot_be_played_is_refused(predict, message):
    with pytest.raises(ValueError, match=message):
        first_actions(type("Agent", (), {"predict": predict})())


def test_an_empty_state_is_no_memory():
    class WithEmptyInfo:
        observation_space = relay_env().observation_space

        def predict(self, observation, deterministic):
            return np.zeros(len(observation), int), {}

    assert evaluate(DEFAULT, WithEmptyInfo()).average_aoi == pytest.approx(5.25)


def test_a_function_that_asks_for_masks_gets_them():
    policy = CheckedPolicy(lambda ages, action_masks: action_masks.argmax(axis=1), DEFAULT)
    assert (policy.answer(AGES) == np.where(AGES[:, 0] < AGES[:, 2], 0, 2)).all()


def test_masks_reach_a_maskable_model_through_a_subclasses_keywords():
    class Passing(MaskablePPO):
        def predict(self, observation, **keywords):
            return super().predict(observation, **keywords)

    model = Passing("MlpPolicy", relay_env())
    model.policy.action_net.bias.data[:] = torch.tensor([0, 100, 200])
    assert CheckedPolicy(model, DEFAULT).answer(np.array([(0, 4, 4), (0, 2, 4)])).tolist() == [0, 1]


def test_only_a_promise_or_the_librarys_own_predict_counts_as_no_memory():
    class Counting(PPO):
        def predict(self, *arguments, **keywords):
            return super().predict(*arguments, **keywords)

    model = untrained(PPO, relay_env())
    assert all(map(promises_no_memory, [model, model.policy, SPAoR()]))
    assert not any(map(promises_no_memory, [Counting("MlpPolicy", relay_env()), TakeTurns(), lambda ages: 0]))


def test_a_known_policy_is_not_probed_but_its_subclass_is():
    class Known:
        known_memoryless = True
        calls = 0

        def __call__(self, ages):
            self.calls += 1
            return np.zeros(len(ages), int)

    assert CheckedPolicy(Known(), DEFAULT).original.calls == 1
    assert CheckedPolicy(type("Subclass", (Known,), {})(), DEFAULT).original.calls > 100


@pytest.mark.parametrize("put", [CheckedPolicy, Player])
def test_an_agent_may_name_another_to_play_a_system(put):
    class Delegating(TakeTurns):
        def for_system(self, system):
            return stand_in

    stand_in = SPAoR()
    assert put(Delegating(), DEFAULT).original is stand_in
