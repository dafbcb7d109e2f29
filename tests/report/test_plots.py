import io
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from rateestim import (
    CIR,
    GARCHJump,
    JumpVasicek,
    StochasticVolatility,
    Vasicek,
    backtest,
    compare,
    load_treasury_bills,
    screen,
)
from rateestim.exceptions import InputError, NonPositiveRateError, ParameterError
from rateestim.report.plots.backtest import plot_backtest
from rateestim.report.plots.comparison import plot_ranking, plot_vuong
from rateestim.report.plots.fit import plot_learning, plot_residuals, plot_states
from rateestim.report.plots.forecast import coming_dates, plot_forecast
from rateestim.report.plots.series import plot_pacf, plot_series
from rateestim.series.transformers import Log

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

BILLS = load_treasury_bills()[:"2007"]
NAME = r"_$\nonsense{$ [red]"


@pytest.fixture(scope="module")
def subjects():
    rates = BILLS.rename(NAME)
    models = {NAME: CIR(), "vasicek": Vasicek(), "merton": "merton", "gbm": "gbm"}
    with warnings.catch_warnings(action="ignore"):
        learned = JumpVasicek(method="particle", n_particles=1000).fit(rates)
    return {
        "rates": rates,
        "fit": CIR().fit(rates),
        "learned": learned,
        "comparison": compare(models, rates),
        "backtest": backtest(models, rates, horizon=[1, 4], refit_every=50),
    }


def new_axes(count=1):
    return Figure().subplots(count)


@pytest.mark.parametrize(
    ("plot", "subject", "count"),
    [
        (plot_series, "rates", 4),
        (plot_pacf, "rates", 1),
        (plot_residuals, "fit", 2),
        (plot_states, "learned", 3),
        (plot_learning, "learned", 6),
        (plot_forecast, "fit", 1),
        (plot_ranking, "comparison", 1),
        (plot_vuong, "comparison", 1),
        (plot_backtest, "backtest", 2),
    ],
)
def test_a_plot_uses_the_given_axes_and_leaves_matplotlib_alone(subjects, plot, subject, count):
    before, given = matplotlib.rcParams.copy(), new_axes(count)
    returned = plot(subjects[subject], ax=given)
    assert list(np.ravel(returned)) == list(np.ravel(given))
    assert all(ax.has_data() for ax in np.ravel(given))
    np.ravel(given)[0].figure.savefig(io.BytesIO(), dpi=30)  # fails if NAME is read as a formula
    assert not pyplot.get_fignums()
    assert {**dict.copy(matplotlib.rcParams), "backend": 0} == {**dict.copy(before), "backend": 0}
    with pytest.raises(ParameterError, match=f"has {count} panel"):
        plot(subjects[subject], ax=new_axes(count + 1))


def test_without_axes_a_plot_makes_one_figure():
    assert plot_series(BILLS)[0].figure is pyplot.gcf()
    assert len(pyplot.get_fignums()) == 1


def test_the_four_panels_show_the_series():
    level, changes, qq, _ = plot_series(BILLS, ax=new_axes(4))
    returns = np.log(BILLS).diff().dropna()
    assert_array_equal(level.lines[0].get_xdata(), BILLS.index)
    assert_allclose(changes.lines[0].get_ydata(), returns)
    assert_allclose(qq.lines[0].get_ydata(), np.sort(stats.zscore(returns)))


def test_negative_rates_have_plain_changes():
    assert plot_series(BILLS - 2, ax=new_axes(4))[1].get_title("left") == "Changes"
    with pytest.raises(NonPositiveRateError, match="log=False"):
        plot_series(BILLS - 2, log=True)


def test_a_thinned_qq_plot_keeps_both_tails():
    changes = np.random.default_rng(0).standard_t(3, 20_000)
    qq = plot_series(np.append(0, changes.cumsum()), ax=new_axes(4))[2]
    drawn, ordered = qq.lines[0].get_ydata(), np.sort(stats.zscore(changes))
    assert len(drawn) <= 300
    assert_allclose([drawn[:10], drawn[-10:]], [ordered[:10], ordered[-10:]])


@pytest.mark.parametrize("plot", [plot_series, plot_pacf])
@pytest.mark.parametrize(("rates", "cause"), [([1, 2], "Too few"), ([3.0] * 50, "all the same")])
def test_a_series_with_nothing_to_show_is_refused(plot, rates, cause):
    with pytest.raises(InputError, match=cause):
        plot(rates)
    assert not pyplot.get_fignums()


def test_the_pacf_is_that_of_the_screening():
    bars = plot_pacf(BILLS, 10, ax=new_axes()).containers[0]
    assert_allclose(bars.datavalues, screen(BILLS).pacf)


def test_the_normal_scores_of_vasicek_are_its_regression_residuals():
    r = BILLS.values + 1e-6 * np.sin(np.arange(len(BILLS)))  # off the grid, which adds randomness
    line = stats.linregress(r[:-1], r[1:])
    errors = r[1:] - line.intercept - line.slope * r[:-1]
    histogram, qq = plot_residuals(Vasicek().fit(r), ax=new_axes(2))
    assert_allclose(qq.lines[0].get_ydata(), np.sort(errors / errors.std()), atol=1e-4)
    assert histogram.containers[0].datavalues.mean() == pytest.approx(1)


def test_scores_past_the_reach_of_a_float_are_counted():
    shocked = BILLS.copy()
    shocked.iloc[-1] += 50
    assert "1 held at" in plot_residuals(Vasicek().fit(BILLS), shocked)[1].get_ylabel()


def test_the_states_of_garch_with_jumps():
    model = GARCHJump(intensity="constant").fit(BILLS)
    states = model.filter(BILLS).assign(volatility=lambda frame: frame["variance"] ** 0.5)
    names = ["volatility", "jump_share", "intensity", "jump_probability"]
    for ax, name in zip(plot_states(model, ax=new_axes(4)), names, strict=True):
        assert_allclose(ax.lines[-1].get_ydata(), states[name])
    with pytest.raises(ParameterError, match=r"no state 'regime'.*garch_variance"):
        plot_states(model, states="regime")


def test_stochastic_volatility_is_drawn_filtered_and_smoothed():
    model = StochasticVolatility(gamma=0.5, regimes=2).fit(BILLS)
    axes = plot_states(model, ax=new_axes(3))
    for ax, name in zip(axes[1:], ["log_variance", "high_regime_probability"], strict=True):
        assert_allclose(ax.lines[0].get_ydata(), model.filter(BILLS)[name])
        assert_allclose(ax.lines[1].get_ydata(), model.smooth(BILLS)[name])


def test_learning_ends_at_the_posterior(subjects):
    (ax,) = plot_learning(subjects["learned"], "sigma", ax=new_axes())
    assert ax.lines[0].get_ydata()[-1] == subjects["learned"].results_.params["sigma"]
    with pytest.raises(InputError, match="method='particle'"):
        plot_learning(subjects["fit"])


def test_the_fan_has_the_normal_quantiles_of_vasicek():
    model = Vasicek().fit(BILLS)
    ax, end = plot_forecast(model, 8, ax=new_axes()), model.forecast(8).iloc[-1]
    for band, probability in zip(ax.collections, (0.9, 0.7, 0.5), strict=True):
        x, y = band.get_paths()[0].vertices.T
        expected = stats.norm.interval(probability, end["mean"], end["std"])
        assert_allclose([y[x == x.max()].min(), y[x == x.max()].max()], expected)
    assert ax.lines[1].get_xdata()[-1] == pd.Timestamp("2009-10-01")


@pytest.mark.parametrize("frequency", ["B", "D", "W-FRI", "MS", "ME", "QS", "QE", "YE"])
@pytest.mark.parametrize("zone", [None, "Asia/Shanghai"])
def test_the_fan_carries_the_dates_on(frequency, zone):
    dates = pd.date_range("1950-01-01", periods=65, freq=frequency)
    model = Vasicek().fit(pd.Series(BILLS.values[:60], dates[:60].tz_localize(zone)))
    assert list(coming_dates(model, 5)) == list(dates[60:].tz_localize(zone))


def test_a_fan_counts_steps_where_dates_cannot_be_known():
    for rates, horizon in (BILLS.values, 5), (BILLS, 5000):
        ax = plot_forecast(Vasicek().fit(rates), horizon, ax=new_axes())
        assert (ax.get_xlabel(), ax.lines[1].get_xdata()[-1]) == (
            "Steps from the last rate",
            horizon,
        )


@pytest.mark.parametrize("rates", [BILLS, BILLS.values])
def test_the_fan_of_an_updated_model_starts_from_its_last_rate(rates):
    ax = plot_forecast(Vasicek().fit(rates[:-9]).update(rates[-9:]), ax=new_axes())
    assert ax.lines[1].get_ydata()[0] == BILLS.iloc[-1]


def test_a_pipeline_is_plotted_in_the_units_of_its_input():
    pipeline = make_pipeline(Log(), Vasicek()).fit(BILLS)
    past, median, _ = plot_forecast(pipeline, ax=new_axes()).lines
    assert_allclose(past.get_ydata(), BILLS[-40:])
    assert median.get_ydata()[0] == pytest.approx(BILLS.iloc[-1])


def test_an_unfitted_model_is_refused():
    with pytest.raises(InputError, match="not fitted"):
        plot_forecast(CIR())


def test_the_ranking_and_the_heat_map_show_the_comparison(subjects):
    comparison = subjects["comparison"]
    widths = [bar.get_width() for bar in plot_ranking(comparison, ax=new_axes()).patches]
    assert_allclose(widths, comparison.table["delta_bic"])
    cells = plot_vuong(comparison, ax=new_axes()).texts
    assert len(cells) == 12
    for cell in cells:
        (column, row), text = cell.get_position(), cell.get_text()
        assert (text == "n") == comparison.nested.iloc[row, column]
        assert text.endswith("*") == (comparison.vuong_pvalues.iloc[row, column] < 0.05)
        if text != "n":
            value = float(text.rstrip("*").replace("−", "-"))
            assert value == pytest.approx(comparison.vuong.iloc[row, column], abs=0.05)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_backtest_plot_agrees_with_its_table(subjects, horizon):
    table = subjects["backtest"].table.query(f"horizon == {horizon}")
    gains, coverage = plot_backtest(subjects["backtest"], "gbm", horizon=horizon, ax=new_axes(2))
    gain = table.loc["gbm", "log_score"] - table.loc["no-change", "log_score"]
    assert gains.lines[0].get_ydata()[-1] == pytest.approx(gain * table.loc["gbm", "n"])
    excess = np.interp(0.9, *coverage.lines[0].get_data())
    assert 0.9 + excess == pytest.approx(table.loc["gbm", "coverage"])


def test_a_backtest_of_several_series_needs_one_named():
    result = backtest(["vasicek"], pd.DataFrame({"a": BILLS, "b": BILLS**2}), refit_every=None)
    with pytest.raises(ParameterError, match=r"series= takes one of \['a', 'b'\]"):
        plot_backtest(result)
    assert len(plot_backtest(result, series="b")[0].lines[0].get_xdata()) == 98


def test_a_model_that_ruled_out_what_happened_is_marked():
    rates = BILLS.copy()
    rates.iloc[-1] = -0.1
    gains, _ = plot_backtest(backtest(["vasicek", "cir"], rates, refit_every=None))
    assert [text.get_text() for text in gains.get_legend().texts] == ["vasicek", "cir (to −∞)"]


def test_a_backtest_of_labelled_rows_is_drawn_in_their_order():
    rates = BILLS.set_axis([f"day {row}" for row in range(len(BILLS))])
    labelled, dated = (
        plot_backtest(backtest("cir", r, dt=0.25, refit_every=None))[0].lines[0].get_ydata()
        for r in (rates, BILLS)
    )
    np.testing.assert_allclose(labelled, dated)


def test_long_labels_each_keep_their_entry_and_leave_room_for_the_lines():
    models = {f"{'a long label ' * 4}{name}": name for name in ("cir", "vasicek", "merton")}
    gains, _ = plot_backtest(backtest(models, BILLS, refit_every=None))
    gains.figure.draw_without_rendering()
    assert len(gains.get_legend().texts) == 3
    assert gains.get_legend().get_window_extent().width < gains.get_window_extent().width
