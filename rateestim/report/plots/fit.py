"""Plots of a fitted model: its residuals, its states, and how it learned its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.stats import binom

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import as_read_by
from rateestim.evaluation.fitted import as_input, fitted_models, normal_scores
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.report.plots import canvas
from rateestim.report.plots.canvas import BLUE, ORANGE, SKY, GivenPanels, Panels
from rateestim.report.plots.series import draw_qq
from rateestim.series.checking import Rates, check_rates

_MOST_LEGIBLE_STEPS = 600
_STATE_TITLES = {
    "volatility": "Volatility of the next step",
    "jump_share": "Share of the variance that is jumps",
    "intensity": "Jump intensity, in jumps a step",
    "jump_probability": "Probability that the rate jumped",
    "log_variance": "Log variance",
    "high_regime_probability": "Probability of the volatile regime",
}


def plot_residuals(model: Any, X: Any = None, *, ax: GivenPanels = None) -> Panels:
    """Two panels: the probability transforms zₜ = F(rₜ | r₀ … rₜ₋₁), and a QQ plot of Φ⁻¹(zₜ).

    Under any right model, with jumps or without, the first is flat and the second is straight.

    Parameters
    ----------
    model : estimator or pipeline
        A fitted model.
    X : Series, 1-D array, list or single column, optional
        The rates; by default those that it was fitted to.
    ax : two Axes, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from rateestim import CIR, load_treasury_bills
    >>> plot_residuals(CIR().fit(load_treasury_bills()))[0].get_title("left")
    'Probability transforms'
    """
    fitted, rates = _fit_and_rates(model, X)
    z = fitted.one_step(as_input(rates)).transforms()
    scores, n_extreme = normal_scores(z)
    axes = canvas.panels(ax, 2, columns=2, size=(4.8, 3.4))
    _draw_transforms(axes[0], z)
    draw_qq(axes[1], scores)
    held = f" ({n_extreme:,} held at ±{np.abs(scores).max():.1f})" if n_extreme else ""
    canvas.label(axes[1], "Normal scores against a normal", "Normal quantile", f"Score{held}")
    return axes


def plot_states(
    model: Any, X: Any = None, *, states: str | Sequence[str] | None = None, ax: GivenPanels = None
) -> Panels:
    """A model's volatility and hidden states through time, one panel each.

    Parameters
    ----------
    model, X
        As for `plot_residuals`.
    states : str or list of str, optional
        ``"volatility"``, or columns of the model's `filter`. By default the volatility and
        whichever it has of ``jump_share``, ``intensity``, ``jump_probability``, ``log_variance``
        and ``high_regime_probability``. A state that the model can `smooth` is drawn both ways.
    ax : Axes, one a state, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from rateestim import JumpVasicek, load_treasury_bills
    >>> len(plot_states(JumpVasicek().fit(load_treasury_bills())))
    3
    """
    fitted, rates = _fit_and_rates(model, X)
    filtered = fitted.filter(as_input(rates))
    filtered["volatility"] = np.sqrt(filtered["variance"])
    names = canvas.chosen(states, default_states(filtered), filtered.columns, "state")
    can_smooth = hasattr(fitted, "smooth") and names != ["volatility"]
    smoothed = fitted.smooth(as_input(rates)) if can_smooth else pd.DataFrame()

    axes = canvas.panels(ax, len(names), size=(8.0, 2.4))
    when, width = canvas.times(rates), canvas.line_width(len(rates))
    for one, name in zip(axes, names, strict=True):
        canvas.label(one, _STATE_TITLES.get(name, name))
        if name == "volatility":
            errors = np.abs(rates.values - filtered["mean"].to_numpy())
            lines = {"Size of the error": errors, "Predicted standard deviation": filtered[name]}
        elif name in smoothed:
            lines = {"Given the past": filtered[name], "Given the whole series": smoothed[name]}
        elif name.startswith("jump_") and len(rates) > _MOST_LEGIBLE_STEPS:
            window = len(rates) // 50
            average = filtered[name].rolling(window).mean()
            lines = {"Each step": filtered[name], f"Mean of the last {window:,}": average}
        else:
            lines = {name: filtered[name]}
        drawn = {
            text: one.plot(when, np.asarray(values), color=colour, linewidth=width)[0]
            for (text, values), colour in zip(
                lines.items(), (SKY, BLUE)[-len(lines) :], strict=True
            )
        }
        if len(drawn) > 1:
            canvas.legend(one, drawn)
        if name.endswith(("share", "probability")):
            one.set_ylim(-0.02, 1.02)
            one.yaxis.set_major_formatter(PercentFormatter(1))
        canvas.time_axis(one, when)
    return axes


def plot_learning(
    model: Any, parameters: str | Sequence[str] | None = None, *, ax: GivenPanels = None
) -> Panels:
    """Each parameter's posterior mean and 90% interval through time, one panel each.

    The prior is far wider than what follows, so the y axis is fitted to the last nine tenths.

    Parameters
    ----------
    model : estimator or pipeline
        A model fitted with ``method="particle"``.
    parameters : str or list of str, optional
        By default all that were learned.
    ax : Axes, one a parameter, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from rateestim import JumpVasicek, load_treasury_bills
    >>> model = JumpVasicek(method="particle", n_particles=2000).fit(load_treasury_bills())
    >>> [ax.get_title("left") for ax in plot_learning(model, ["kappa", "sigma"])]
    ['kappa', 'sigma']
    """
    fitted, rates = _fit_and_rates(model, None)
    learning: pd.DataFrame | None = getattr(fitted.results_, "learning", None)
    if learning is None:
        raise InputError(
            "Only a fit by particles learns through time. Fit StochasticVolatility or JumpVasicek "
            "with method='particle'."
        )
    learned = list(fitted.results_.params.index)
    names = canvas.chosen(parameters, learned, learned, "learned parameter")
    axes = canvas.panels(ax, len(names), columns=2 if len(names) <= 4 else 3, size=(4.0, 2.5))
    when = canvas.times(rates)[-len(learning) :]
    for one, name in zip(axes, names, strict=True):
        path = learning[name][["mean", "lower", "upper"]].to_numpy()
        band = one.fill_between(when, path[:, 1], path[:, 2], color=SKY, alpha=0.6, linewidth=0)
        (mean,) = one.plot(when, path[:, 0], color=BLUE, linewidth=1.2)
        settled = path[len(path) // 10 :]
        if margin := 0.08 * np.ptp(settled):
            one.set_ylim(settled.min() - margin, settled.max() + margin)
        canvas.time_axis(one, when)
        canvas.label(one, name)
        if one is axes[0]:
            canvas.legend(one, {"Posterior mean": mean, "90% interval": band})
    return axes


def default_states(filtered: pd.DataFrame) -> list[str]:
    """The panels of `plot_states` for a model whose `filter` gives this frame."""
    return [name for name in _STATE_TITLES if name == "volatility" or name in filtered]


def _fit_and_rates(model: Any, X: Any) -> tuple[DensityModel, Rates]:
    (fitted,) = fitted_models(model).values()
    return fitted, fitted.results_.training if X is None else check_rates(as_read_by([fitted], X))


def _draw_transforms(ax: Axes, z: Array) -> None:
    n_bins = 20 if len(z) >= 500 else 10
    heights, edges = np.histogram(z.clip(0, 1), n_bins, range=(0, 1), density=True)
    ax.bar(edges[:-1], heights, 1 / n_bins, align="edge", color=SKY, edgecolor="white")
    flat = ax.axhline(1, color=ORANGE, linestyle="--", linewidth=1.2)
    for count in binom.interval(0.95, len(z), 1 / n_bins):
        limit = ax.axhline(count * n_bins / len(z), color=canvas.INK, linestyle=":", linewidth=1)
    ax.set_xlim(0, 1)
    canvas.label(ax, "Probability transforms", "Transform", "Density")
    canvas.legend(ax, {"A right model": flat, "95% limits for one bar": limit})
