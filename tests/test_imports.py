"""What importing the packages must not load."""

from helpers import python


def test_imports_point_down_and_stay_light():
    python(
        "import sys, aoi_gym\n"
        "assert not {'torch', 'matplotlib', 'aoi_agents', 'aoi_experiments'} & set(sys.modules)\n"
        "import aoi_agents\n"
        "assert not {'torch', 'aoi_experiments'} & set(sys.modules)\n"
        "from aoi_experiments.cli import app\n"
        "app(['--help'], standalone_mode=False)\n"
        "app(['analyze'], standalone_mode=False)\n"
        "assert 'torch' not in sys.modules"
    )


def test_a_chart_needs_no_torch_and_the_checker_no_pygame(tmp_path):
    python(
        "import sys; sys.modules['pygame'] = None\n"
        "import gymnasium as gym; from gymnasium.utils.env_checker import check_env; from aoi_gym.wrappers import *\n"
        "check_env(gym.make('AoIRelay-v0').unwrapped); check_env(gym.make('AoINetwork-v0').unwrapped)\n"
        f"env = RecordGap(gym.make('AoIRelay-v0'), log_dir={str(tmp_path)!r}); env.reset(); env.step(0); env.close()\n"
        "assert 'torch' not in sys.modules"
    )
    assert len(list(tmp_path.iterdir())) == 1
