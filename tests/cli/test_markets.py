"""The default forecast, and the commands for curves, prices and scenarios."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rateestim as rs
from tests.cli.test_commands import run, table

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
YIELDS = rs.load_example_curves()


def test_the_default_forecast_is_that_of_auto_with_dates():
    forecast = table("forecast", "--horizon", 2)
    assert forecast.pop("date").tolist() == ["2009-10-01", "2010-01-01"]
    assert_allclose(
        forecast, rs.AutoForecaster(random_state=0).fit(rs.load_treasury_bills()).forecast(2)
    )


def test_curve_ranks_forecasts_and_saves_a_model_that_prices(tmp_path):
    assert table("curve", "-m", "vasicek-1f,afns").index[0] == "afns"
    model, saved = rs.make_model("afns").fit(YIELDS), tmp_path / "afns.json"
    forecast = table("curve", "-m", "afns", "--horizon", 2, "--maturities", 10, "--save", saved)
    assert_allclose(forecast["mean"], model.forecast(2, maturities=[10])["mean"])
    assert_allclose(table("price", saved, "--bond", 5)["price"], rs.pricer(model).bond(5))


def test_scenarios_from_a_file_of_curves(tmp_path):
    YIELDS.rename(columns=lambda years: f"{12 * years:g}M").to_csv(curves := tmp_path / "y.csv")
    model, out = "hull-white(kappa=0.1,sigma=0.01)", tmp_path / "paths.parquet"
    run("scenarios", curves, "-m", model, "--years", 5, "--paths", 2000, "-o", out)
    end = pd.read_parquet(out).query("time == 5")["discount"]
    assert len(end) == 2000
    assert end.mean() == pytest.approx(rs.ZeroCurve(YIELDS.iloc[-1]).discount(5), abs=3 * end.sem())


def test_a_list_of_changes_can_be_carried_onto_months(tmp_path):
    changes = rs.load_treasury_bills().iloc[[0, 1, 4, 5, 9, 15, 16, 18, 25, 26, 30]]
    changes.to_csv(file := tmp_path / "changes.csv")
    fit = json.loads(run("fit", file, "-m", "merton", "--resample", "M", "--format", "json").stdout)
    assert fit["nobs"] == 90
