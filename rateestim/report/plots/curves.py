"""Plots of a fitted curve model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rateestim.exceptions import InputError
from rateestim.forecasters.labels import is_curve_model
from rateestim.report.plots import canvas
from rateestim.series.checking import format_date
from rateestim.series.panels import Panel, maturity_label

_LINES = (canvas.BLUE, canvas.ORANGE, canvas.INK, canvas.SKY, canvas.GREY)


def plot_curve_fit(model: Any, date: Any = None, *, ax: Axes | None = None) -> Axes:
    """The quotes of one training date, by default the last, and the model's curve.

    Examples
    --------
    >>> from rateestim import load_example_curves, make_model
    >>> plot_curve_fit(make_model("dns").fit(load_example_curves())).get_title("left")
    'Curve on 2020-12-31'
    """
    panel, ax = _checked(model)._training, canvas.panel(ax)
    row = len(panel) - 1
    if date is not None:
        row = (
            -1 if panel.dates is None else panel.dates.searchsorted(pd.Timestamp(date), "right") - 1
        )
        if row < 0:
            raise InputError(f"The panel has no date up to {date}. Choose one that it has.")
    grid = _grid(model)
    (line,) = ax.plot(grid, model.yields(grid).iloc[row], color=canvas.BLUE)
    (dots,) = ax.plot(panel.maturities, panel.values[row], "o", color=canvas.INK, markersize=4)
    _finish(
        ax, model.units_.name, f"Curve {panel.place(row)}", {"Quotes": dots, model._label(): line}
    )
    return ax


def plot_curve_forecast(model: Any, horizon: int = 12, *, ax: Axes | None = None) -> Axes:
    """The latest quotes, and the median curve and its 90% interval ``horizon`` steps ahead.

    Examples
    --------
    >>> from rateestim import load_example_curves, make_model
    >>> plot_curve_forecast(make_model("dns").fit(load_example_curves())).get_title("left")
    'Forecast for 2021-12-31'
    """
    ahead = model.forecast(horizon, maturities=_grid(_checked(model)), n_paths=2_000).loc[horizon]
    last = model.last_
    when = (
        f"step {horizon}" if last.dates is None else format_date(model.forecast_dates(horizon)[-1])
    )
    return plot_band(last, ahead, when, model.units_.name, ax=ax)


def plot_band(last: Panel, ahead: pd.DataFrame, when: str, units: str, *, ax: Axes | None) -> Axes:
    """The latest quotes, and a forecast that has a row for each maturity."""
    ax = canvas.panel(ax)
    band = ax.fill_between(
        ahead.index, ahead["q0.05"], ahead["q0.95"], color="#d6e5f3", linewidth=0
    )
    (median,) = ax.plot(ahead.index, ahead["q0.5"], "--", color=canvas.BLUE)
    (dots,) = ax.plot(last.maturities, last.values[-1], "o", color=canvas.INK, markersize=4)
    _finish(ax, units, f"Forecast for {when}", {"Latest": dots, "Median": median, "90%": band})
    return ax


def plot_factors(model: Any, *, ax: Axes | None = None) -> Axes:
    """The filtered factors on the training dates.

    Examples
    --------
    >>> from rateestim import load_example_curves, make_model
    >>> len(plot_factors(make_model("dns").fit(load_example_curves())).lines)
    3
    """
    return _through_time(canvas.panel(ax), model, "Factors", _checked(model).filter())


def plot_term_premium(model: Any, maturities: Any = None, *, ax: Axes | None = None) -> Axes:
    """The term premium on the training dates; by default at 2, 5 and 10 years.

    Examples
    --------
    >>> from rateestim import load_example_curves, make_model
    >>> len(plot_term_premium(make_model("afns").fit(load_example_curves()), 10).lines)
    1
    """
    years = np.atleast_1d([2, 5, 10] if maturities is None else maturities)
    premia = _checked(model).term_premium(years).rename(columns=maturity_label)
    return _through_time(canvas.panel(ax), model, f"Term premium by {model._label()}", premia)


def _checked(model: Any) -> Any:
    if not (is_curve_model(model) and hasattr(model, "last_")):
        raise InputError(f"This plot takes a fitted curve model, not {model!r}.")
    return model


def _grid(model: Any) -> Any:
    first, last = np.sqrt(model.maturities_[[0, -1]])
    return np.unique(np.linspace(first, last, 40) ** 2)


def _finish(ax: Axes, units: str, title: str, entries: dict[str, Artist]) -> None:
    canvas.label(ax, title, x="Maturity in years", y=f"Yield, {units}")
    canvas.legend(ax, entries)


def _through_time(ax: Axes, model: Any, title: str, frame: pd.DataFrame) -> Axes:
    when, lines = canvas.times(model._training), {}
    for i, (name, values) in enumerate(frame.items()):
        style = {"color": _LINES[i % len(_LINES)], "linewidth": canvas.line_width(len(frame))}
        (lines[str(name)],) = ax.plot(when, values.to_numpy(), **style)  # type: ignore[arg-type]
    canvas.time_axis(ax, when)
    canvas.label(ax, title, y=None if title == "Factors" else model.units_.name.capitalize())
    canvas.legend(ax, lines)  # type: ignore[arg-type]
    return ax
