"""Every public member that the results inherit from statsmodels works, or refuses in words."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col

import rateestim as rs
from rateestim.exceptions import RateEstimError

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

BILLS = rs.load_treasury_bills()[:"2007"]
MEMBERS = [name for name in dir(LikelihoodModelResults) if name[0] != "_"]
MEMBERS += ["resid", "fittedvalues", "summary2", "aic", "bic", "nobs", "df_resid"]


@pytest.fixture(scope="module", params=["cir", "gmm", "particle", "curve"])
def results(request):
    if request.param == "curve":
        return rs.make_model("dns").fit(rs.load_example_curves()).results_
    models = {"cir": rs.CIR(), "gmm": rs.CKLS(method="gmm")}
    learned = rs.JumpVasicek(method="particle", n_particles=1000)
    return models.get(request.param, learned).fit(BILLS).results_


@pytest.mark.parametrize("name", MEMBERS)
def test_member(results, name, tmp_path):
    first, file = np.eye(len(results.params))[:1], str(tmp_path / "results.pickle")
    arguments = dict.fromkeys(("t_test", "f_test", "wald_test"), (first,))
    arguments |= {"save": (file,), "load": (file,), "t_test_pairwise": ("x",)}
    arguments["initialize"] = (results.model, results.params)
    if name == "load":
        results.save(file)
    member, refusal = getattr(results, name), ""
    try:
        found = member(*arguments.get(name, ())) if inspect.ismethod(member) else member
    except (RateEstimError, NotImplementedError) as error:
        found, refusal = None, str(error)
    assert found is not None or len(refusal) > 30 or name in ("save", "remove_data", "initialize")


def test_tables_of_several_fits():
    fits = [model.fit(BILLS).results_ for model in (rs.CIR(), rs.Vasicek())]
    assert f"{fits[1].params['theta']:.4f}" in str(summary_col(fits))


def test_residuals_and_selections():
    model = rs.Vasicek().fit(BILLS)
    results = model.results_
    assert_allclose(results.resid, (BILLS - model.predict(BILLS)).dropna())
    assert_allclose(results.conf_int(cols=["theta"]), results.conf_int().loc[["theta"]])
    assert_allclose(results.cov_params(column=["theta"]), results.bse["theta"] ** 2)
    assert results.t_test("kappa = 0").tvalue == pytest.approx(results.tvalues["kappa"])
