import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import chi2

from benchmarks import size_and_power as studies
from rateestim import CIR, CKLS, JumpVasicek, Merton, Vasicek, load_treasury_bills, vuong_test
from rateestim.evaluation.selection.vuong_variance import weighted_chi2_tail
from rateestim.exceptions import InputError, RateEstimWarning
from tests.shared import overnight_shibor

BILLS = load_treasury_bills()[:"2007"]
EARLY, LATE = BILLS[:120], BILLS[120:]


@pytest.mark.filterwarnings("ignore:No mean reversion")
@pytest.mark.parametrize(
    ("first", "second", "iid", "hac"),
    [(CIR, Vasicek, 13.365, 9.822), (JumpVasicek, CIR, 13.727, 9.677)],
)
def test_reference_statistics(first, second, iid, hac):
    a, b = first().fit(overnight_shibor()), second().fit(overnight_shibor())
    assert vuong_test(a, b, variance="iid").statistic == pytest.approx(iid, rel=1e-3)
    test = vuong_test(b, a)
    assert (test.statistic, test.lags) == (pytest.approx(-hac, rel=1e-3), 7)
    assert test.preferred == list(test.models)[1]


def test_corrections_are_the_gaps_in_the_criteria():
    a, b = CIR().fit(BILLS), Merton().fit(BILLS)
    per_unit = vuong_test(a, b, correction=None).statistic / (a.results_.llf - b.results_.llf)
    for name in ("aic", "bic"):
        gap = (getattr(b.results_, name) - getattr(a.results_, name)) / 2
        assert vuong_test(a, b, correction=name).statistic == pytest.approx(gap * per_unit)


def test_out_of_sample_it_is_a_hac_t_test_of_the_scores():
    a, b = Vasicek().fit(EARLY), Merton().fit(EARLY)
    differences = a.score_samples(LATE) - b.score_samples(LATE)
    fit = sm.OLS(differences, np.ones(len(LATE))).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    test = vuong_test(a, b, LATE, lags=2)
    assert (test.statistic, test.pvalue) == pytest.approx((fit.tvalues.item(), fit.pvalues.item()))
    assert (test.nobs, test.in_sample, test.variance_test) == (len(LATE), False, None)
    assert vuong_test(a, b, LATE.to_numpy()).nobs == len(LATE) - 1


def test_training_rows_are_not_passed_off_as_new():
    a, b = CIR().fit(EARLY), Merton().fit(EARLY)
    assert vuong_test(a, b, EARLY).statistic == vuong_test(a, b).statistic
    with pytest.warns(RateEstimWarning, match="fitted to 119 of these steps"):
        vuong_test(a, b, BILLS)


def test_nested_models_are_sent_to_the_likelihood_ratio():
    with pytest.warns(RateEstimWarning, match="likelihood_ratio_test"):
        test = vuong_test(CKLS().fit(BILLS), Vasicek().fit(BILLS))
    assert test.nested
    assert test.preferred is None
    assert "cannot choose" in test.summary()


def test_what_cannot_be_tested_is_said():
    with pytest.raises(InputError, match="identical"):
        vuong_test(Vasicek().fit(BILLS), CKLS(gamma=0).fit(BILLS))
    with pytest.raises(InputError, match="different rows"):
        vuong_test(Vasicek().fit(BILLS[1:]), CIR().fit(BILLS[:-1]))
    with pytest.raises(InputError, match="Too few rows"):
        vuong_test(Vasicek().fit(EARLY), CIR().fit(EARLY), LATE[:3])
    with pytest.raises(InputError, match="not fitted"):
        vuong_test(Vasicek(), CIR().fit(BILLS))


def test_the_verdict_says_when_the_variance_test_fails():
    assert "cannot confirm" in vuong_test(CIR().fit(BILLS), Vasicek().fit(BILLS)).verdict
    twins = CIR().fit(BILLS), CKLS(gamma=0.501, fixed={"beta": -0.04}).fit(BILLS)
    assert "cannot tell the models apart" in vuong_test(*twins, correction=None).verdict


def test_the_variance_test_knows_no_units():
    tests = [vuong_test(CIR().fit(r), Vasicek().fit(r)) for r in (BILLS, BILLS / 100)]
    assert tests[0].variance_test == pytest.approx(tests[1].variance_test, rel=1e-3)


@pytest.mark.parametrize("df", [1, 3, 12])
@pytest.mark.parametrize("pvalue", [0.9, 0.5, 0.05, 1e-4])
def test_equal_weights_give_chi2(df, pvalue):
    tail = weighted_chi2_tail(3 * chi2.isf(pvalue, df), np.full(df, 3.0))
    assert tail == pytest.approx(
        pvalue, rel=0.05 if pvalue > 0.01 else 0.1
    )  # a saddlepoint's error


def test_unequal_weights_agree_with_simulation():
    weights = np.array([4.0, 1.0, 0.2, 0.0])
    draws = np.random.default_rng(0).chisquare(1, (200_000, 4)) @ weights
    assert weighted_chi2_tail(np.quantile(draws, 0.95), weights) == pytest.approx(0.05, abs=0.003)


def test_size():
    assert studies.run(studies.vuong_tie, 300).between(0.02, 0.085).all()
    assert studies.run(studies.vuong_overlap, 100)["variance"] <= 0.1
