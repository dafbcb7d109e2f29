import numpy as np
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from scipy import stats

from rateestim import backtest
from rateestim.evaluation.backtesting.accuracy import (
    confidence_set_pvalues,
    coverage_pvalues,
    diebold_mariano,
    independence,
    kupiec,
)
from rateestim.exceptions import ParameterError
from tests.truth import simulated, true_model


def test_diebold_mariano_is_a_regression_on_a_constant():
    first, second = np.random.default_rng(0).normal([[0.0], [0.2]], size=(2, 100))
    fit = sm.OLS(second - first, np.ones(100)).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    expected = fit.tvalues[0] * np.sqrt(1 - 0.05 + 0.05**2 / 3)
    pvalue = 2 * stats.t.sf(abs(expected), 30)
    assert diebold_mariano(first, second, 1) == pytest.approx((expected, pvalue))
    assert diebold_mariano(first, first, 1) == (0, 1)
    assert np.isnan(diebold_mariano(first, second, 30)).all()


@pytest.mark.parametrize("horizon", [1, 5])
def test_diebold_mariano_holds_its_size_when_forecasts_overlap(horizon):
    rng, ones = np.random.default_rng(1), np.ones(horizon)
    gains = (np.convolve(rng.normal(size=300), ones, "valid") for _ in range(2000))
    rejected = np.mean([diebold_mariano(0 * gain, gain, horizon)[1] < 0.05 for gain in gains])
    assert 0.035 < rejected < 0.075


def test_the_confidence_set_agrees_with_arch():
    losses = np.random.default_rng(2).normal([0, 0.05, 0.12, 0.2, 0.6], size=(343, 5))
    peer = MCS(losses, 0.1, reps=4000, block_size=7, bootstrap="circular", seed=0)
    peer.compute()
    ours = confidence_set_pvalues(losses, 1, np.random.default_rng(0))
    np.testing.assert_allclose(ours, peer.pvalues.sort_index()["Pvalue"], atol=0.03)


def test_the_confidence_set_keeps_twins_and_drops_the_impossible():
    losses = np.random.default_rng(3).normal(size=(100, 1)).repeat(3, axis=1)
    losses[5, 2] = np.inf
    assert confidence_set_pvalues(losses, 1, np.random.default_rng(0)).tolist() == [1, 1, 0]


def test_coverage_tests_are_g_tests():
    missed = np.repeat(np.random.default_rng(4).random(125) < 0.15, 2)
    counts = np.bincount(missed)
    ratio = stats.power_divergence(counts, [225, 25], lambda_=0)
    moves = stats.contingency.crosstab(missed[:-1], missed[1:]).count
    clustering = stats.chi2_contingency(moves, correction=False, lambda_=0).statistic
    assert kupiec(missed, 0.1) == pytest.approx(ratio.statistic)
    assert independence(missed) == pytest.approx(clustering)
    both = stats.chi2.sf(ratio.statistic + clustering, 2)
    assert coverage_pvalues(missed, 0.1) == pytest.approx((ratio.pvalue, both), rel=1e-9, abs=0)
    assert kupiec(np.zeros(50, bool), 0.1) == pytest.approx(-100 * np.log(0.9))


def test_the_table():
    r = simulated("vasicek")[0]
    models = {"true": true_model("vasicek"), "gbm": "gbm"}
    b = backtest(models, r, initial=900, horizon=[1, 5], refit_every=None, coverage=0.8)
    assert b.table["horizon"].tolist() == [1, 1, 1, 5, 5, 5]
    true = b.table.loc["true"]
    assert (true.filter(like="_pvalue").drop(columns="baseline_pvalue") > 0.01).all(axis=None)
    np.testing.assert_allclose(true["coverage"], 0.8, atol=0.05)

    errors = r.diff()[900:]
    baseline = b.table.loc["no-change"].iloc[0]
    assert baseline["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert baseline["mae"] == pytest.approx(errors.abs().mean())

    pair = b.diebold_mariano("crps").query("horizon == 1").loc["true", "gbm"]
    scores = b.table.query("horizon == 1")["crps"]
    assert pair["advantage"] == pytest.approx(scores["gbm"] - scores["true"])
    assert pair["statistic"] > 0
    assert b.confidence_set().loc[["true", "gbm"], "included"].tolist() == [
        True,
        True,
        False,
        False,
    ]
    with pytest.raises(ParameterError, match="loss must be one of"):
        b.diebold_mariano("rmse")


def test_a_short_run_has_scores_but_no_tests():
    b = backtest("vasicek", simulated("vasicek")[0], max_origins=1)
    assert b.table.filter(like="pvalue").isna().all(axis=None)
    assert "too few targets" in b.summary()
