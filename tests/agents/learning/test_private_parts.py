import ast

import pytest

from aoi_agents.learning import build_model, checkpoints, hyperparameters
from aoi_gym.policies.sb3 import internals
from helpers import ROOT
from tiny_runs import RELAY, TINY


@pytest.mark.parametrize("field", ["_n_updates", "_last_obs", "_last_episode_starts", "_n_calls"])
def test_a_field_that_the_library_drops_stops_a_resume(field, tmp_path):
    model = build_model("dqn", RELAY, 0, hyperparameters("dqn", TINY["dqn"])).learn(32)
    checkpoints.save_state(tmp_path / "state", model)
    delattr(model, field)
    with pytest.raises(internals.MissingFieldError, match=field):
        checkpoints.restore_state(tmp_path / "state", model)


def test_no_other_module_names_a_private_part_of_a_model():
    models = [build_model(name, RELAY, 0, hyperparameters(name, TINY[name])) for name in TINY]
    names = {name for model in models for name in dir(model) + dir(model.policy)}
    private = {name for name in names if name.startswith("_") and not name.startswith("__")}
    private -= {name for model in models for name in vars(type(model)) | vars(type(model.policy))}  # our own
    private -= {"_on_step"}  # also the documented hook of a callback
    users = set()
    for path in [*(ROOT / "agents").rglob("*.py"), *(ROOT / "aoi_gym/policies").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr in private:
                users.add(path.name)
    assert users == {"internals.py"}
