from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.pipeline import make_pipeline
from statsmodels.stats.multitest import multipletests

from rateestim import (
    CIR,
    CKLS,
    DropGaps,
    JumpVasicek,
    Log,
    Merton,
    Vasicek,
    backtest,
    compare,
    diagnose,
    load_treasury_bills,
    make_model,
    vuong_test,
)
from rateestim.evaluation.selection.standing import Standings
from rateestim.evaluation.suitability import unsuitable_models
from rateestim.exceptions import FitError, InputError, ParameterError
from rateestim.series.checking import check_rates
from tests.shared import overnight_shibor, series

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

BILLS = load_treasury_bills()[:"2007"]


class Broken(Vasicek):
    def _closed_form(self, sample, held):
        raise ZeroDivisionError("no luck")


class Stalled(CIR):
    def _estimate(self, sample, space):
        return replace(super()._estimate(sample, space), converged=False)


class Marginal(CIR):
    def _estimate(self, sample, space):
        return replace(super()._estimate(sample, space), marginal=True)


@pytest.fixture(scope="module")
def shibor():
    return compare(["merton", "gbm", "vasicek", "cir", "mrjd"], overnight_shibor())


def test_the_jump_model_wins_on_overnight_shibor(shibor):
    expected = {"jump-vasicek": 1046.53, "gbm": 350.94, "cir": -54.37}
    expected |= {"vasicek": -577.52, "merton": -599.80}
    assert shibor.table.index.tolist() == list(expected)
    assert shibor.table["llf"].to_dict() == pytest.approx(expected, abs=0.005)
    assert shibor.table.index.name == "model"
    assert isinstance(shibor.best_model, JumpVasicek)
    assert (
        "jump-vasicek fits best by BIC. It is significantly ahead of gbm and cir" in shibor.verdict
    )


def test_the_matrix_has_the_reference_statistics(shibor):
    assert shibor.vuong.loc["cir", "vasicek"] == pytest.approx(9.822, rel=1e-3)
    assert shibor.vuong.loc["cir", "jump-vasicek"] == pytest.approx(-9.677, rel=1e-3)
    assert shibor.nested.loc["vasicek", "jump-vasicek"]
    assert shibor.vuong_pvalues.isna().equals(shibor.nested | np.eye(5, dtype=bool))


def test_pvalues_are_holm_adjusted_over_the_pairs_tested():
    c = compare(["merton", "gbm", "vasicek", "cir", "brennan-schwartz"], BILLS)
    tested = np.triu(~c.nested.to_numpy(), 1)
    expected = multipletests(2 * norm.sf(np.abs(c.vuong.to_numpy()[tested])), method="holm")[1]
    np.testing.assert_allclose(c.vuong_pvalues.to_numpy()[tested], expected)


def test_workers_change_no_number():
    models = ["vasicek", "cir", "jump-merton", "garch"]
    alone, shared = (compare(models, BILLS, n_jobs=n_jobs) for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.table, shared.table, check_exact=True)
    pd.testing.assert_frame_equal(alone.vuong, shared.vuong, check_exact=True)
    assert alone.warnings == shared.warnings


def test_estimators_are_cloned_and_standard_errors_wait():
    mine, calls = Vasicek(), []
    models = {"mine": mine, "own step": CIR(dt=2.0)}
    c = compare(models, BILLS, dt=0.5, progress=lambda *call: calls.append(call))
    assert not hasattr(mine, "results_")
    assert mine.dt == "auto"
    assert {label: model.dt_ for label, model in c.models.items()} == {"mine": 0.5, "own step": 2}
    assert calls[-1] == (2, 2)
    c.summary()
    assert not any("_covariance" in vars(model.results_) for model in c.models.values())


def test_a_failure_has_its_reason_and_the_rest_go_on():
    c = compare({"broken": Broken(), "cir": "cir", "merton": "merton"}, BILLS - 2)
    assert list(c.models) == ["merton"]
    assert c.failures["broken"] == "ZeroDivisionError: no luck"
    assert "needs positive rates" in c.failures["cir"]
    assert "broken and cir could not be fitted" in c.verdict
    with pytest.raises(FitError, match=r"No model could be fitted.*constant"):
        compare(["merton", "vasicek"], np.ones(50))


def test_by_default_it_takes_what_suits_and_says_why_not():
    c = compare(X=BILLS[:60] - 3)
    assert set(c.models) == {"merton", "vasicek", "jump-merton", "jump-vasicek", "variance-gamma"}
    assert "-0.18 on 1959-01-01" in c.skipped["cir"]
    assert "100 steps" in c.skipped["garch"]
    assert len(c.skipped) == 22
    assert "Left out" in c.summary()
    assert list(unsuitable_models(check_rates(BILLS))) == ["score-driven"]
    assert "per step" in unsuitable_models(check_rates(BILLS), "calendar")["cir-sv"]


def test_fitted_models_need_no_rates():
    fits = [Vasicek().fit(BILLS), CIR().fit(BILLS.to_numpy())]
    assert compare(fits).best_model is fits[1]
    with pytest.raises(InputError, match="merton is not fitted"):
        compare([*fits, "merton"])
    with pytest.raises(InputError, match=r"compare\(X=r\)"):
        compare(BILLS.to_frame(), ["cir"])
    assert compare([*fits, Merton().fit(BILLS.tz_localize("UTC"))]).best == "cir"


@pytest.mark.parametrize(
    "other", [BILLS[1:], BILLS / 100, BILLS.shift(1, freq="D"), BILLS.mask(BILLS.max() == BILLS, 9)]
)
def test_fits_to_different_rows_are_refused(other):
    with pytest.raises(InputError, match="different rows"):
        compare([Vasicek().fit(BILLS), Merton().fit(other)])


@pytest.mark.parametrize("option", [{"dt": "daily"}, {"correction": "hqc"}, {"n_jobs": 0}])
def test_a_bad_option_is_one_error(option):
    with pytest.raises(ParameterError, match=next(iter(option))):
        compare(["merton", "vasicek"], BILLS, **option)


def test_the_verdict_admits_too_few_steps():
    assert "too few steps" in compare(["merton", "cir"], BILLS[:8]).verdict


def test_the_verdict_admits_a_close_race():
    verdict = compare(["cir", "brennan-schwartz", "ckls"], BILLS).verdict
    assert "but not clearly" in verdict
    assert "not significantly ahead of cir" in verdict
    assert "leads ckls by only" in verdict


def test_a_fit_that_did_not_converge_is_never_named_best():
    c = compare({"cir": Stalled(), "b": "merton"}, BILLS)
    assert c.best == "b"
    assert c.table.loc["cir", "bic"] < c.table.loc["b", "bic"]
    assert "did not converge: cir" in c.verdict


def test_the_verdict_admits_that_ticks_decide():
    rates = series("fed_funds_daily.csv", "DFF", "2016", "2017")
    assert "depends on the tick" in compare(["vasicek", "mrjd"], rates).verdict


def test_a_marginal_likelihood_is_kept_apart():
    c = compare({"particles": Marginal(), "merton": "merton", "vasicek": "vasicek"}, BILLS)
    assert c.table["llf"].idxmax() == c.table.index[-1] == "particles"
    assert np.isnan([c.table.loc["particles", "bic"], c.vuong.loc["particles", "merton"]]).all()
    assert "ranking leaves out particles" in c.verdict


def test_gmm_is_not_passed_off_as_a_maximum():
    c = compare({"gmm": CKLS(method="gmm"), "vasicek": "vasicek"}, BILLS)
    assert c.table.loc["gmm", "likelihood"] == "at GMM estimates"
    assert "it is not a maximum" in c.verdict


def test_a_pipeline_is_ranked_on_the_scale_of_its_input():
    c = compare({"logs": make_pipeline(Log(), Vasicek()), "same": "exponential-vasicek"}, BILLS)
    assert c.table.loc["logs", "llf"] == pytest.approx(c.table.loc["same", "llf"])
    assert c.vuong.loc["logs", "same"] == 0


def test_labels_stay_text():
    summary = compare({"<b>\x1b[2J": "merton", "b": "cir"}, BILLS).summary()
    assert "\x1b" not in summary
    assert "<b>" not in summary._repr_html_()


@pytest.mark.parametrize("shape", [pd.Series, pd.DataFrame, np.array])
def test_pipelines_that_drop_gaps_take_a_series_with_gaps(shape):
    gappy = BILLS.mask(np.arange(len(BILLS)) % 40 == 7)
    pipelines = {name: make_pipeline(DropGaps(), make_model(name)) for name in ("cir", "merton")}
    c = compare(pipelines, shape(gappy))
    pd.testing.assert_frame_equal(c.table, compare(list(pipelines), gappy.dropna()).table)
    assert diagnose(c.best_model, shape(gappy), n_simulations=19).in_sample
    assert vuong_test(*c.models.values(), shape(gappy)).nobs == gappy.count() - 1
    assert backtest(pipelines, shape(gappy), initial=150).table["n"].eq(gappy.count() - 150).all()
    assert len(compare([*pipelines.values(), "vasicek"], shape(gappy)).table) == 3
    with pytest.raises(InputError, match="dropna"):
        compare(["cir", "vasicek"], shape(gappy))


def test_marginal_likelihoods_stand_against_each_other_on_the_scale_of_bic():
    c = compare({"free": Marginal(), "held": Marginal(fixed={"sigma": 0.9}), "m": "merton"}, BILLS)
    assert Standings(c).gaps.empty
    c = compare([c.models["held"], c.models["free"]])
    assert Standings(c).gaps.tolist() == pytest.approx([2 * np.ptp(c.table["llf"])])
    assert "fits best by marginal likelihood" in c.verdict


def test_no_fit_of_a_straight_line_is_trusted():
    c = compare(X=np.linspace(1, 2, 300))
    assert "smooth curve" in c.skipped["garch"]
    assert "degenerate" in c.headline
