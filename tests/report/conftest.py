import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _close_figures():
    pyplot.close("all")  # those of doctests
    yield
    pyplot.close("all")
