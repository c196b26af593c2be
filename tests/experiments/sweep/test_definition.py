import pytest

from aoi_experiments.sweep import read_sweep
from aoi_gym import RelaySystem
from helpers import FIXTURES

SMALL = (FIXTURES / "sweep-format-1.toml").read_text()


def test_the_cells_go_by_system_then_agent_then_seed(write):
    cells = read_sweep(write('agents = ["rp", "sp"]\nseeds = [3, 1]\n[systems]\np = [1, 0.5]'))
    assert [(cell.system.p, cell.agent, cell.seed) for cell in cells] == [
        (p, agent, seed) for p in (1, 0.5) for agent in ("rp", "sp") for seed in (3, 1)
    ]


def test_the_agents_alone_are_required(write):
    [cell] = read_sweep(write('agents = "sp"'))
    assert (cell.system, cell.seed, cell.slots) == (RelaySystem(), 0, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_from_windows(write, encoding):
    assert read_sweep(write("# café\r\n" + SMALL.replace("\n", "\r\n"), encoding)) == read_sweep(write(SMALL))


def test_a_scheduler_is_left_out_where_it_cannot_play_and_says_why(write):
    text = 'agents = ["max-weight"]\n[[networks]]\nsources = 2\n[[networks]]\nsources = 2\nsystem = "deadline"'
    notes = []
    assert [cell.name for cell in read_sweep(write(text), notify=notes.append)] == ["2 sources"]
    assert notes[0].startswith("max-weight is left out on 1 of 2 systems: ")


def test_our_learners_get_the_settings_of_each_kind_of_system(write):
    text = 'agents = ["ppo"]\n[systems]\nsystem = ["relay", "deadline"]\n[[networks]]\nsources = 3\nchannels = 2'
    assert ["memory" in cell.hyperparameters for cell in read_sweep(write(text))] == [False, True, True]


def test_a_learner_that_cannot_play_is_refused(write):
    with pytest.raises(ValueError, match=r"dqn-default has nothing to run on: .*channel"):
        read_sweep(write('agents = ["dqn-default"]\n[[networks]]\nsources = 3\nchannels = 2'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('agents = ["sp"]\nseed = [1]', "did you mean 'seeds'"),
        ('agents = ["sp"]\n[ppo]\nlearningrate = 0.1', "did you mean 'learning_rate'"),
        ('agents = ["sp"]\nppo = 1', "must be a table of hyperparameters"),
        ('agents = ["pp"]\n[systems]\np = [0.5, 1.5]', r"(?s)did you mean 'ppo'.*got 1.5"),
        ('agents = ["sp"]\nsystem = "bursty"', r"belongs under \[systems\]"),
        ('agents = ["oldest"]\nchannels = 2', r"belongs under \[\[networks\]\]"),
        ('agents = ["sp"]\nseeds = 5', "must be a list"),
        ('agents = ["index"]', "index has nothing to run on"),
        ('agents = ["sp"]\n[[networks]]\nsources = 2', "sp has nothing to run on"),
        ("", "agents is empty"),
        ("format_version = 2", "upgrade"),
        ("agents = [", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_sweep(write(text))


def test_a_huge_grid_is_refused_before_it_is_made(write):
    values = [step / 99 for step in range(1, 100)]
    axes = "".join(f"{key} = {values}\n" for key in ("p", "p_sd", "p_sr", "p_rd"))
    with pytest.raises(ValueError, match="96,059,601 cells"):
        read_sweep(write('agents = ["sp"]\n[systems]\n' + axes))


@pytest.mark.parametrize("code", ["\0", "\x1b[0m", "\\u0000", "\\u001b[0m"], ids=ascii)
def test_nuls_and_colour_codes_are_stripped(write, code):
    [cell] = read_sweep(write(f'agents = ["oldest{code}"]\n[[networks]]\nsources = 2\nname = "pair{code}"'))
    assert (cell.agent, cell.name) == ("oldest", "pair")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'agents = ["{"x" * 10**5}"]', "unknown agent 'xxx.*choose from"),
        (f'agents = ["sp"]\nformat_version = "{"x" * 10**5}"', "format_version must be"),
        (f'agents = ["sp"]\nslots = {"1" * 10**5}', "not valid TOML"),
        (f'agents = ["sp"]\n{"a." * 10**5}b = 1', "line 2 has a key of too many parts"),
    ],
    ids=["a name", "the version", "a number", "a key"],
)
def test_a_long_line_gets_a_short_refusal(write, text, message):
    with pytest.raises(ValueError, match=message) as caught:
        read_sweep(write(text))
    assert len(str(caught.value)) < 700
