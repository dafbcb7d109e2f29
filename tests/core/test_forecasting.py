import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from rateestim import Log, PipelineModel, Vasicek, load_treasury_bills, make_model
from rateestim.exceptions import InputError, ParameterError

BILLS = load_treasury_bills()[:"2006"]
COMING = pd.to_datetime(["2007-01-01", "2007-04-01"])


@pytest.fixture(scope="module", params=["model", "pipeline"])
def model(request):
    plain = Vasicek(dt="calendar")
    in_logs = PipelineModel(make_pipeline(Log(), plain))
    return (plain if request.param == "model" else in_logs).fit(BILLS)


@pytest.mark.parametrize(
    "dates",
    [COMING.to_period("Q"), COMING.date, COMING.to_series(), ["2007-01-01", "2007-04-01"]],
    ids=["periods", "date objects", "column", "text"],
)
def test_coming_dates_may_take_any_form_that_an_index_may(model, dates):
    pd.testing.assert_frame_equal(model.forecast(2, dates=dates), model.forecast(2, dates=COMING))


@pytest.mark.parametrize("dates", [["01/02/2007", "01/05/2007"], ["x", "y"], [1, 2], "2007-01-01"])
def test_coming_dates_are_never_guessed(model, dates):
    with pytest.raises(InputError, match="must be a list of dates"):
        model.forecast(2, dates=dates)


def test_one_horizon_in_place_of_a_list_is_explained(model):
    with pytest.raises(ParameterError, match="horizons must be a list"):
        model.forecast_laws(3)


def test_the_only_row_of_a_simulated_law_is_the_whole_law():
    fixed = {"const": 0.1, "ar": 0.98, "omega": 0.01, "alpha": 0.3, "beta": 0.6}
    model = make_model("garch", fixed=fixed).fit([5.0, 5.2, 4.9, 5.1])
    law = model.forecast_laws([5], n_paths=50_000)[5]
    assert law.take(0).var()[0] == pytest.approx(model.forecast(5)["std"].iloc[-1] ** 2, rel=0.03)
    with pytest.raises(IndexError, match="only row 0"):
        law.take(1)
