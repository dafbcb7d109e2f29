import numpy as np
import pandas as pd
import pytest

from rateestim import AutoForecaster, Vasicek, compare, load_treasury_bills
from rateestim.report.opening import against_no_change, answer, best_fit
from rateestim.report.study import Settings, run_study

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

BILLS = load_treasury_bills()


def opening(rates, **options):
    return answer(run_study(rates, Settings(["merton"], **options)))


def said(models, rates):
    return " ".join(best_fit(compare(models, rates)))


def test_the_figures_are_those_of_auto_with_units_and_dates():
    figures = opening(BILLS, horizon=4).figures
    end = AutoForecaster(4, random_state=0).fit(BILLS).forecast(4).iloc[-1]
    assert figures["Latest"] == ("0.12%", "on 1 Jul 2009")
    assert figures["In 4 quarters"] == (f"{end['q0.5']:.2f}%".replace("-", "−"), "on 1 Jul 2010")
    assert figures["90% range"][0].endswith(f" to {end['q0.95']:.2f}%")


def test_units_can_be_stated():
    assert opening(100 * BILLS, units="bp").figures["Latest"][0] == "12 bp"


def test_a_short_series_casts_doubt():
    assert "too short" in opening(BILLS[:20]).doubt


def test_a_list_of_changes_is_carried_onto_a_calendar():
    days = np.random.default_rng(0).integers(1, 90, 40).cumsum()
    found = opening(BILLS[:40].set_axis(pd.to_datetime(days, unit="D")))
    assert "list of changes" in found.doubt
    assert not any("step" in caption for caption in found.figures)


def test_a_clear_winner_is_named_in_words():
    model = Vasicek(dt=1, fixed={"kappa": 0.5, "theta": 5, "sigma": 0.3}).fit([5.0, 5.1, 5.0])
    text = said(["gbm", "vasicek"], model.simulate(800, random_state=0)[:, 0])
    assert "vasicek fits best of 2 models: mean reversion" in text
    assert "clearly ahead" in text
    assert "random walk" not in text


@pytest.mark.parametrize("models", [["cir", "brennan-schwartz"], ["merton", "vasicek"]])
def test_a_narrow_lead_is_called_one(models):
    assert f"cannot tell it apart from {models[1]}" in said(models, BILLS)


def test_a_rate_that_rarely_moves_casts_doubt_on_the_ranking():
    assert "unchanged on 75% of steps" in said(["merton", "cir"], np.repeat(BILLS.values, 4))


def test_errors_beside_no_change():
    words = [against_no_change(ratio) for ratio in (0.8, 1.01, 1.3)]
    assert words == ["20% less than", "about as much as", "30% more than"]
