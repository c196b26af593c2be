import pytest
from matplotlib.figure import Figure


@pytest.fixture
def figure():
    return Figure()
