import numpy as np
import pytest
from scipy.stats import chi2
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.adfvalues import mackinnoncrit

from benchmarks import size_and_power as studies
from rateestim import (
    CIR,
    CKLS,
    JumpVasicek,
    Log,
    Merton,
    Vasicek,
    ckls_restrictions,
    likelihood_ratio_test,
    load_treasury_bills,
)
from rateestim.exceptions import InputError, RateEstimWarning
from tests.shared import series

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.MeanReversionWarning")

BILLS = load_treasury_bills()[:"2007"]


def test_an_interior_restriction_takes_chi2():
    small, large = CKLS(gamma=1.5).fit(BILLS), CKLS().fit(BILLS)
    test = likelihood_ratio_test(small, large)
    assert test.statistic == pytest.approx(2 * (large.results_.llf - small.results_.llf))
    assert (test.method, test.pvalue) == ("chi2", pytest.approx(chi2.sf(test.statistic, 1)))


def test_no_jumps_takes_a_seeded_bootstrap_for_any_workers():
    pair = Vasicek().fit(BILLS), JumpVasicek().fit(BILLS)
    one, two = (likelihood_ratio_test(*pair, n_bootstrap=19, n_jobs=n) for n in (1, 2))
    assert (one.method, one.df, one.pvalue) == ("bootstrap", 3, 1 / 20)
    np.testing.assert_array_equal(one.draws, two.draws)
    assert "the least that 19 simulations can give" in one.verdict
    with pytest.warns(RateEstimWarning, match="not valid here"):
        likelihood_ratio_test(*pair, method="chi2")


def test_the_bootstrap_at_a_unit_root_finds_dickey_and_fuller():
    pair = Merton(fixed={"mu": 0}).fit(BILLS), Vasicek().fit(BILLS)
    draws = likelihood_ratio_test(*pair, n_bootstrap=599).draws
    # Dickey and Fuller (1981), table IV: the 95% point of Φ₁, which is about half this ratio.
    assert np.quantile(draws, 0.95) / 2 == pytest.approx(4.63, rel=0.12)
    assert np.quantile(draws, 0.95) > mackinnoncrit(regression="c")[1] ** 2 > chi2.isf(0.05, 2)


def test_a_full_model_on_a_low_peak_is_refitted(monkeypatch):
    small = JumpVasicek(fixed={"jump_mean": 0}).fit(BILLS)
    no_jumps = Vasicek(transition="euler").fit(BILLS).params_
    no_jumps |= {"jump_rate": 1e-30, "jump_mean": 50.0, "jump_std": 1e-3}
    monkeypatch.setattr(JumpVasicek, "starting_values", lambda *_: [no_jumps])
    with pytest.warns(RateEstimWarning):
        stuck = JumpVasicek().fit(BILLS)
    assert stuck.results_.llf < small.results_.llf
    with pytest.warns(RateEstimWarning, match="was refitted"):
        test = likelihood_ratio_test(small, stuck)
    assert test.statistic > 0
    assert test.models["jump-vasicek"].results_.llf > small.results_.llf > stuck.results_.llf


def test_a_shortfall_from_the_rounding_term_is_named():
    with pytest.warns(RateEstimWarning) as caught:
        test = likelihood_ratio_test(
            Vasicek().fit(BILLS), JumpVasicek(tick=5).fit(BILLS), n_bootstrap=19
        )
    assert (test.statistic, test.pvalue) == (0, 1)
    assert any("rounding term" in str(warning.message) for warning in caught)


def test_pipelines_nest_as_their_last_steps_do():
    piped = [make_pipeline(Log(), kind()).fit(BILLS) for kind in (Merton, Vasicek)]
    plain = [kind().fit(np.log(BILLS)) for kind in (Merton, Vasicek)]
    first, second = (likelihood_ratio_test(*pair, n_bootstrap=19) for pair in (piped, plain))
    np.testing.assert_allclose(first.draws, second.draws, atol=1e-6)


@pytest.mark.parametrize(
    ("restricted", "full", "message"),
    [
        (Vasicek(), CIR(), "not nested.*vuong_test"),
        (CIR(), CKLS(), "transition='euler'"),
        (CKLS(), Vasicek(), "restricted model first"),
        (Vasicek(), CKLS(gamma=0), "identical"),
        (CKLS(gamma=1, method="gmm"), CKLS(), "j_test"),
    ],
)
def test_refusals(restricted, full, message):
    with pytest.raises(InputError, match=message):
        likelihood_ratio_test(restricted.fit(BILLS), full.fit(BILLS))


def test_different_rows_are_refused():
    with pytest.raises(InputError, match="different rows"):
        likelihood_ratio_test(Vasicek().fit(BILLS[1:]), CKLS().fit(BILLS[:-1]))


def test_pan_and_shaos_table_on_us_rates():
    rates = series("irates.csv", "r1", "1964-07", "1989-04")
    result = ckls_restrictions(rates, transition="euler", n_bootstrap=19)
    table = result.table
    # Sim.DiffProc's vignette has this fit; Chan and others reject γ ≤ 1 and keep 1.5.
    assert table.loc["ckls", ["gamma", "llf"]].tolist() == pytest.approx([1.451, -237.88], abs=0.01)
    assert (table.loc[["vasicek", "cir", "brennan-schwartz"], "pvalue"] < 0.001).all()
    assert table.loc["gamma=1.5", "pvalue"] > 0.5
    assert table["df"].tolist()[1:] == [1, 1, 1, 1, 2, 3, 2, 3, 1]
    assert table["method"].tolist()[1:] == ["chi2"] * 4 + ["bootstrap"] * 5
    assert len(result.tests["merton"].draws) == 19  # though most of its series fall below zero
    assert "gamma=1.5" in result.verdict


def test_size_and_power():
    rates = studies.run(studies.gamma, 200)
    assert rates[["LR, γ = 1.5", "J, γ = 1.5"]].between(0.02, 0.09).all()
    assert rates["LR, γ = 1"] > 0.5
