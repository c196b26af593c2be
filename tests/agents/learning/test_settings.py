import pytest

from aoi_agents.learning import ALGORITHMS, hyperparameters, total_steps
from aoi_gym import Network
from tiny_runs import PAIR, RELAY


@pytest.mark.parametrize("system", [RELAY, PAIR], ids=["relay", "network"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_shipped_hyperparameters_pass_their_own_checks(algorithm, system):
    shipped = hyperparameters(algorithm, None, system)
    assert hyperparameters(algorithm, shipped, system) == shipped


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 16_384), ("dqn", 1024)])
def test_the_steps_are_rounded_up_to_whole_updates(algorithm, steps):
    assert total_steps(hyperparameters(algorithm, {"steps": 513})) == steps


@pytest.mark.parametrize(
    ("sources", "overrides", "message"),
    [(201, {}, "at most 200 sources"), (200, {"buffer_size": 10**6}, "buffer_size must be at most 447,392")],
)
def test_a_run_that_would_not_fit_is_refused(sources, overrides, message):
    with pytest.raises(ValueError, match=message):
        hyperparameters("dqn", overrides, Network([RELAY] * sources))
