"""The fan chart."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rateestim.core.estimator import coming_dates
from rateestim.exceptions import InputError, ParameterError
from rateestim.forecasters.labels import is_curve_model, labelled_models
from rateestim.numerics.checks import check_count, quantile_name
from rateestim.numerics.seeds import Seed
from rateestim.report.plots import canvas
from rateestim.series.checking import Rates
from rateestim.series.timing.schedule import check_dates

FAN_QUANTILES = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)
_SHADES = {"90%": "#d6e5f3", "70%": "#aac9e5", "50%": "#78a7d2"}


def plot_forecast(
    model: Any,
    horizon: int = 10,
    *,
    history: int | None = None,
    n_paths: int = 10_000,
    random_state: Seed = None,
    dates: Any = None,
    exog: Any = None,
    calendar: Any = None,
    step: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A fan chart: the latest rates, then the median forecast and its 50, 70 and 90% intervals.

    Parameters
    ----------
    model : model, forecaster or pipeline
        Fitted.
    horizon, n_paths, random_state, dates, exog, calendar, step
        As for its `forecast`.
    history : int, optional
        How many past rates to show; by default four times the horizon, and at least 40.
    ax : Axes, optional
        By default that of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rateestim import CIR, load_treasury_bills
    >>> plot_forecast(CIR().fit(load_treasury_bills()), 8).get_title("left")
    'Forecast by cir'
    """
    ((label, fitted),) = labelled_models([model], "any").items()
    if is_curve_model(fitted):
        raise ParameterError(f"{label} forecasts a whole curve. Use plot_curve_forecast.")
    if not hasattr(fitted, "last_"):
        raise InputError(f"{label} is not fitted. Call its fit method first.")
    history = None if history is None else check_count("history", history)
    when = {"calendar": calendar, "step": step}
    forecast = fitted.forecast(
        horizon,
        FAN_QUANTILES,
        n_paths=n_paths,
        random_state=random_state,
        dates=dates,
        exog=exog,
        **when,
    )
    ahead = coming_dates(fitted, horizon, **when) if dates is None else check_dates(dates)
    return draw_fan(
        canvas.panel(ax), f"Forecast by {canvas.short(label, 30)}", fitted, forecast, ahead, history
    )


def draw_fan(
    ax: Axes,
    title: str,
    model: Any,
    forecast: pd.DataFrame,
    ahead: pd.DatetimeIndex | None,
    history: int | None = None,
) -> Axes:
    """Draw a forecast of `FAN_QUANTILES` that is made already, for the dates ``ahead``."""
    horizon, last = len(forecast), model.last_
    training = model.rates_ if hasattr(model, "rates_") else model.results_.training
    past = training[-(history or max(40, 4 * horizon)) :]
    # After `update` the model keeps only its last rate, so the line has a gap before that.
    is_updated = last.values[0] != past.values[-1] or not _same_date(last, past)
    if ahead is None or past.dates is None or last.dates is None:
        past = last if is_updated else past
        before, onward = pd.RangeIndex(1 - len(past), 1), pd.RangeIndex(horizon + 1)
    else:
        before, onward = canvas.times(past), canvas.times(last).append(ahead.tz_localize(None))

    def path(level: float) -> Any:
        return np.append(last.values, forecast[quantile_name(level)])

    bands: dict[str, Artist] = {}
    for (name, shade), tail in zip(_SHADES.items(), FAN_QUANTILES, strict=False):
        bands[name] = ax.fill_between(onward, path(tail), path(1 - tail), color=shade, linewidth=0)
    ax.plot(before, past.values, color=canvas.INK, linewidth=canvas.line_width(len(past)))
    (median,) = ax.plot(onward, path(0.5), "--", color=canvas.INK, linewidth=1.3)
    ax.plot(onward[:1], last.values, "o", color=canvas.INK, markersize=3.5)
    canvas.time_axis(ax, onward, undated="Steps from the last rate")
    series = None if training.name is None else canvas.short(training.name, 30)
    canvas.label(ax, title, y=series)
    canvas.legend(ax, {"Median": median} | dict(reversed(bands.items())))
    return ax


def _same_date(last: Rates, past: Rates) -> bool:
    return last.dates is None or past.dates is None or bool(last.dates[0] == past.dates[-1])
