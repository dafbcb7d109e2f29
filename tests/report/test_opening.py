import numpy as np
import pandas as pd
import pytest

from rateestim import CKLS, Vasicek, load_treasury_bills
from rateestim.report.opening import findings
from rateestim.report.study import Settings, run_study

BILLS = load_treasury_bills()


def answer(rates, models, **options):
    study = run_study(rates, Settings(models, **options))
    return {finding.topic: finding for finding in findings(study)}, study


def simulated_vasicek(n):
    model = Vasicek(dt=1, fixed={"kappa": 0.5, "theta": 5, "sigma": 0.3}).fit([5.0, 5.1, 5.0])
    return model.simulate(n, random_state=0)[:, 0]


def test_a_clear_winner_that_is_right_is_said_to_be():
    found, study = answer(simulated_vasicek(800), ["gbm", "vasicek"], backtest=True)
    gap = study.comparison.value.table.loc["gbm", "delta_bic"]
    assert f"vasicek fits best of 2 models, ahead of gbm by {gap:.1f}" in found["Best fit"].text
    assert found["Checks"].gist == "It passes"
    assert found["Backtest"].gist == "vasicek outscores no change"
    assert "On 400 one-step forecasts" in found["Backtest"].text
    assert not any(finding.doubtful for finding in found.values())


@pytest.mark.parametrize(
    ("models", "doubt"),
    [
        (["cir", "brennan-schwartz"], "not significantly ahead of brennan-schwartz"),
        (["merton", "vasicek"], "lead over vasicek, nested with it, is small"),
    ],
)
def test_a_narrow_lead_is_called_one(models, doubt):
    found, study = answer(BILLS, models)
    assert doubt in found["Best fit"].text
    assert found["Best fit"].gist.endswith("but not clearly")
    assert "but not clearly" in study.comparison.value.verdict


def test_a_lone_model_that_fails_its_checks():
    found, study = answer(BILLS, ["vasicek"], horizon=4)
    assert "only model" in found["Best fit"].text
    assert (found["Checks"].gist, found["Checks"].doubtful) == ("It fails", True)
    _, _, low, median, high = study.comparison.value.best_model.forecast(4).iloc[-1]
    expected = (
        f"4 quarters ahead is {median:.2f}, with a 90% interval of −{-low:.2f} to {high:.2f}."
    )
    assert found["Forecast"].text.endswith(expected)


@pytest.mark.parametrize(
    ("sigma", "said"),
    [
        (0.03, "mean forecast means nothing; these quantiles still hold"),
        (3, "neither the mean nor"),
    ],
)
def test_exploded_paths_are_owned_up_to(sigma, said):
    model = CKLS(gamma=2.5, dt=1, fixed={"alpha": 0.5, "beta": -0.1, "sigma": sigma})
    found, _ = answer(simulated_vasicek(100), [model], horizon=6)
    assert said in found["Forecast"].text
    assert found["Forecast"].doubtful


def test_a_rate_that_rarely_moves_casts_doubt_on_the_ranking():
    found, _ = answer(np.repeat(BILLS.values, 4), ["merton", "cir"])
    assert "unchanged on 75% of steps" in found["Best fit"].text


def test_a_model_that_trails_no_change_is_not_called_a_winner():
    poor = Vasicek(fixed={"kappa": 3, "theta": 20, "sigma": 9})
    found, _ = answer(BILLS, [poor], backtest=True)
    assert found["Backtest"].gist == "No model outscores no change"


def test_uneven_dates_give_a_forecast_in_steps():
    days = np.random.default_rng(0).integers(1, 90, len(BILLS)).cumsum()
    found, study = answer(BILLS.set_axis(pd.to_datetime(days, unit="D")), ["cir"])
    assert found["Forecast"].gist.endswith("in 10 steps")
    assert len(study.data_warnings) == 1
