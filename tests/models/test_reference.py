"""Real series against answers that were computed apart, or published."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rateestim import CIR, CKLS, GARCH, Vasicek, make_model
from rateestim.models.catalogue import CATALOGUE
from tests.shared import overnight_shibor, reference_fits, series, shared_path

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

TOLERANCE = {"diffusion": 1e-4, "jump": 1e-4, "garch": 1e-3, "volatility": 0.01}
CASES = [
    pytest.param(sample, fit, id=f"{sample['column']}-{fit['model']}-{fit['options']}")
    for sample, fit in reference_fits()
] or [
    pytest.param(None, None, marks=pytest.mark.skip(reason="the shared reference fits are absent"))
]


@pytest.mark.parametrize(("sample", "fit"), CASES)
def test_reference_fit(sample, fit):
    rates = series(sample["file"], sample["column"], sample["start"], sample["end"])
    assert len(rates) == sample["rows"]
    options = {"dt": 1 / sample["steps_per_year"], **fit["options"]}
    held = make_model(fit["model"], fixed=fit["params"], **options).fit(rates)
    tolerance = TOLERANCE[CATALOGUE[fit["model"]].family]
    assert held.results_.llf == pytest.approx(fit["llf"], abs=tolerance)
    assert held.tick_ in (0, sample["tick"])
    results = make_model(fit["model"], **options).fit(rates).results_
    assert results.converged
    assert results.llf >= fit["llf"] - 0.05


def test_table_2_of_the_shibor_paper():
    week = CIR(dt=1).fit(series("shibor.csv", "1W", end="2012-09-10"))
    assert_allclose(week.results_.params, [0.043466, 2.735201, 0.219753], rtol=1e-4)
    overnight = Vasicek(dt=1, transition="euler").fit(overnight_shibor())
    assert_allclose(overnight.results_.params, [0.059131, 2.182412, 0.357140], rtol=1e-3)


def test_the_fitsde_vignette_of_sim_diffproc():
    rates = series("irates.csv", "r1", "1964-07", "1989-04")
    results = CKLS(transition="euler").fit(rates).results_
    assert_allclose(results.params, [2.07695, -0.26319, 0.13022, 1.45132], atol=1e-3)
    assert results.llf == pytest.approx(-237.88, abs=0.005)


def test_the_garch_benchmark_of_fiorentini_calzolari_and_panattoni():
    returns = pd.read_csv(shared_path("data/dem_gbp_returns.csv")).iloc[:, 0]
    results = GARCH(fixed={"ar": 1}, cov_type="hessian").fit(np.r_[0, returns.cumsum()]).results_
    assert_allclose(results.params, [-0.00608, 0.00992, 0.14554, 0.81676], atol=1e-5)
    assert results.llf == pytest.approx(-1104.54, abs=0.005)
    # They start the variance differently, so their figures hold only to within their own errors.
    errors = np.array([0.00846, 0.00285, 0.02652, 0.03355])
    assert (np.abs(results.params - [-0.00619, 0.01076, 0.15313, 0.80597]) < errors / 2).all()
    assert_allclose(results.bse, errors, rtol=0.06)
