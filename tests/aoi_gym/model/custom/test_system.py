import copy
import pickle
from typing import NamedTuple

import pytest

from aoi_gym import CustomSystem
from helpers import python
from rules import FROM_PAPERS, TWO, Flagged, link, sleep_and_wake


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slot": lambda state, action: None}, r"slot must be a function of \(state, action, coin\)"),
        ({"start": (1, False)}, "start must be a NamedTuple"),
        ({"start": Flagged}, "start must be a NamedTuple"),
        ({"start": Flagged(1.0)}, "'age' must be an int or a bool"),
        ({"actions": 2}, "actions must be a list of different names"),
        ({"actions": ["send", "send"]}, "actions must be a list of different names"),
        ({"ages": "age"}, "ages must be a list"),
        ({"ages": ["aeg"]}, "did you mean 'age'"),
        ({"ages": ["flag"]}, "must start as an int"),
        ({"hidden": ["age", "flag"]}, "at least one field"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        CustomSystem(**{"slot": sleep_and_wake, "start": Flagged(), "actions": TWO} | change)


def test_a_field_that_starts_as_a_bool_reaches_the_rule_as_one():
    assert FROM_PAPERS["sleep and wake"].state_from((3, 1)).flag is True


def test_a_system_equals_its_copies_but_not_a_new_one():
    system = link()
    assert system == copy.deepcopy(system) == pickle.loads(pickle.dumps(system))
    assert system != link()


def test_a_system_never_changes():
    with pytest.raises(AttributeError, match="never changes"):
        link().ages = ()


def test_a_closure_is_played_in_another_process(tmp_path):
    class Local(NamedTuple):
        age: int = 1

    chance = 0.375
    system = CustomSystem(lambda state, action, coin: (Local(1 + coin(chance)), 0), Local(), TWO)
    path = tmp_path / "system.pickle"
    path.write_bytes(pickle.dumps(system))
    code = f"import pickle; print(pickle.load(open({str(path)!r}, 'rb')).outcomes((1,), 0)[0].chance)"
    assert python(code) == "0.375\n"
