import os

import pytest

from helpers import python

KERNEL = "from aoi_gym.envs.arguments import _all_within as k; import numpy; k(numpy.ones(2, int), 2); "


def with_cache_in(folder, code):
    return python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(folder)})


def test_the_cache_is_used_and_heals_itself(tmp_path):
    def hits():
        return int(with_cache_in(tmp_path, KERNEL + "print(len(k.stats.cache_hits))"))

    assert hits() == 0
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert [hits(), hits()] == [0, 1]


@pytest.mark.parametrize(
    "mishap",
    [
        "caching._CacheLocator.ensure_cache_path = full_disk",
        "caching.IndexDataCacheFile._save_data = full_disk",
        "del caching.FunctionCache",
        "del caching.Cache._index_key",
        "caching.FunctionCache.load_overload = lambda self, sig, context, more: None",
    ],
)
def test_it_works_without_a_cache_where_the_disk_is_full_or_numba_has_changed(mishap, tmp_path):
    code = (
        "import numba; numba.njit(lambda: 0)()\n"  # numba's own modules load first, as they would have changed with it
        "from numba.core import caching\n"
        "def full_disk(*_): raise OSError(28, 'full')\n"
        f"{mishap}\n{KERNEL}print('done')"
    )
    assert with_cache_in(tmp_path, code) == "done\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_without_compilation_the_numbers_are_the_same():
    code = (
        "from aoi_gym import *; from aoi_agents import *; import numpy\n"
        "system = RelaySystem(1, 0.9, 0.9, 0.95); network = Network([system] * 3)\n"
        "print(simulate(system, RandomAgent(), 2000, 0), round(evaluate(system, SPAoR()).average_aoi, 9))\n"
        "print(round(simulate(network, PriceIndex(network), 2000, 0).average_aoi, 9))\n"
        "envs = AoINetworkVectorEnv(2); envs.reset(seed=0); print([envs.step([0, 3])[1] for _ in range(9)])\n"
        "envs = AoICustomVectorEnv(2, system=catalog.harvesting(system)); envs.reset(seed=0)\n"
        "print([envs.step([0, 1])[1] for _ in range(30)])\n"
    )
    assert python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) == python(code)
