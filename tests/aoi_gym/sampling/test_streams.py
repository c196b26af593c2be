import numpy as np
import pytest

from aoi_gym import RelaySystem
from aoi_gym.model import pack_realisation, parameters_of
from aoi_gym.sampling.streams import chances_of, draw_realisations, thresholds_of


@pytest.mark.parametrize("sources", [1, 2, 301])
def test_the_compiled_stream_is_numpys_and_leaves_the_generator_where_numpy_would(sources):
    parameters = parameters_of([RelaySystem(p=p, p_sd=p / 2) for p in np.linspace(0.2, 1, sources)])
    ours = np.random.default_rng(3)
    numpys = np.random.default_rng(3)
    events = numpys.random((50, sources, 3))[..., [0, 1, 2, 1]] < chances_of(parameters)
    expected = pack_realisation(*np.moveaxis(events, -1, 0)).ravel()
    assert (draw_realisations(ours, thresholds_of(parameters), 50) == expected).all()
    assert ours.random() == numpys.random()


def test_another_generator_gives_its_own_stream():
    thresholds = thresholds_of(parameters_of([RelaySystem(p=0.5)]))
    realisations = draw_realisations(np.random.Generator(np.random.Philox(0)), thresholds, 100)
    first_uniforms = np.random.Generator(np.random.Philox(0)).random((100, 3))[:, 0]
    assert ((realisations & 1) == (first_uniforms < 0.5)).all()
