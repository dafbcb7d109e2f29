import numpy as np
import pytest

from rateestim.exceptions import DataWarning, InputError
from rateestim.series.units import resolve_units


@pytest.mark.parametrize("rates", [[0.055, 0.039], [0.001, 0.16], [-0.007, 0.012, np.nan]])
@pytest.mark.parametrize("factor", [1, 100, 10_000])
def test_the_same_rates_are_recognised_in_any_units(rates, factor):
    found = resolve_units(np.array(rates) * factor)
    assert found.scale == pytest.approx(1 / factor)
    assert "taken to be" in found.note


def test_negative_percent_is_not_taken_for_decimals():
    assert resolve_units([-0.25, -0.1, 0.08]).name == "percent"


@pytest.mark.parametrize(
    "rates",
    [[0.3, 0.45], [30.0, 45.0], np.tile([0.02, 0.05, 0.09], 10), [[0.011, 0.152], [0.013, 0.161]]],
)
def test_numbers_that_could_be_either_are_asked_about(rates):
    with pytest.raises(InputError, match="units='percent'"):
        resolve_units(rates)
    assert not resolve_units(rates, "percent").assumed


def test_stated_units_that_look_wrong_are_obeyed_aloud():
    with pytest.warns(DataWarning, match="looks like percent"):
        assert resolve_units([5.5, 3.9], "decimal").scale == 1
