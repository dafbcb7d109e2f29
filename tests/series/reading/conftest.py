import warnings

import pytest

from rateestim.exceptions import DataWarning


@pytest.fixture(autouse=True)
def _unexpected_warnings_fail(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", DataWarning)
        yield
