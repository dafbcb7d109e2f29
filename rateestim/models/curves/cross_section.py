"""One date's curve by least squares: Nelson and Siegel's, and Svensson's."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter

from rateestim.exceptions import DataWarning, InputError, ParameterError
from rateestim.models.curves.nelson_siegel import nelson_siegel_loadings
from rateestim.numerics.arrays import Array
from rateestim.series.panels import check_panel
from rateestim.series.par_yields import check_maturities

_DECAYS = (0.02, 15.0)
# By the number of decays: the grid's points for each, and how many of its dips are refined.
_GRID, _DIPS = {1: 120, 2: 48}, {1: 2, 2: 6}
_DATES_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class CurveFit:
    """The result of `fit_nelson_siegel` or `fit_svensson`, in the units of the yields.

    Attributes
    ----------
    params : Series or DataFrame
        ``level``, ``slope``, ``curvature``, any ``curvature_2``, ``decay`` and any ``decay_2``, per
        year. For a panel, a row a date.
    rmse : float or Series
        The root mean squared miss.
    """

    params: Any
    rmse: Any

    def yields(self, maturities: Any) -> Any:
        """The curve at any maturities in years: a Series, or for a panel a row a date."""
        years, table = check_maturities(maturities), np.atleast_2d(self.params)
        betas, decays = np.split(table, [table.shape[1] // 2 + 1], axis=1)
        values = (_loadings(decays, years) @ betas[..., None])[..., 0]
        columns = pd.Index(years, name="maturity")
        if isinstance(self.params, pd.Series):
            return pd.Series(values[0], columns)
        return pd.DataFrame(values, self.params.index, columns)


def fit_nelson_siegel(yields: Any, maturities: Any = None, *, decays: Any = _DECAYS) -> CurveFit:
    """Fit level + slope·(1 − e⁻ˣ)/x + curvature·((1 − e⁻ˣ)/x − e⁻ˣ), with x = decay·τ.

    Given the decay the fit is linear, so the decay is searched on a grid, and the grid's lowest
    dips are refined. The units of the yields do not matter.

    Parameters
    ----------
    yields : Series, DataFrame or array-like
        One curve, or a row a date. NaN is no quote; a date with too few has NaN, and a warning.
    maturities : array-like, optional
        In years; by default the index of a Series, or the columns of a frame.
    decays : (float, float), default (0.02, 15)
        The bounds of the decay, per year.

    Examples
    --------
    >>> fit = fit_nelson_siegel([5.5, 5.3, 4.9, 4.4, 3.9, 3.9], [0.25, 0.5, 1, 2, 5, 10])
    >>> round(float(fit.yields(3).iloc[0]), 1)
    4.1
    """
    return _fit(yields, maturities, decays, ["level", "slope", "curvature", "decay"])


def fit_svensson(yields: Any, maturities: Any = None, *, decays: Any = _DECAYS) -> CurveFit:
    """As `fit_nelson_siegel`, with a second curvature that has a decay of its own.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> bool(fit_svensson(load_example_curves()[:5]).rmse.max() < 0.05)
    True
    """
    names = ["level", "slope", "curvature", "curvature_2", "decay", "decay_2"]
    return _fit(yields, maturities, decays, names)


def _fit(yields: Any, maturities: Any, decays: Any, names: list[str]) -> CurveFit:
    if np.shape(decays) != (2,) or not 0 < decays[0] <= decays[1] < np.inf:
        raise ParameterError(
            f"decays must be two bounds above 0, such as {_DECAYS}, not {decays!r}."
        )
    if maturities is None and not hasattr(yields, "axes"):
        raise InputError("Give the maturities of the yields, in years.")
    is_one = np.ndim(yields) == 1
    frame = pd.DataFrame(yields).T if is_one else pd.DataFrame(yields)
    if maturities is not None and len(maturities) != frame.shape[1]:
        raise InputError(f"There are {len(maturities)} maturities, but {frame.shape[1]} yields.")
    panel = check_panel(frame if maturities is None else frame.set_axis(maturities, axis=1))
    table, quoted = np.full((len(panel), len(names) + 1), np.nan), np.isfinite(panel.values)
    for pattern in np.unique(quoted[quoted.sum(axis=1) >= len(names)], axis=0):
        same = np.flatnonzero((quoted == pattern).all(axis=1))
        for rows in np.array_split(same, len(same) // _DATES_AT_ONCE + 1):
            y, years = panel.values[np.ix_(rows, pattern)], panel.maturities[pattern]
            table[rows] = _search(y, years, np.log(decays), len(names) // 2 - 1)
    if len(short := np.flatnonzero(np.isnan(table[:, 0]))):
        problem = f"The curve has {len(names)} parameters, so it needs as many quotes"
        if len(short) == len(panel):
            raise InputError(f"{problem}; there are {quoted.sum(axis=1).max()}. Add maturities.")
        first = panel.place(short[0])
        message = f"{problem}. {len(short)} date(s) have fewer, first {first}, and get NaN."
        warnings.warn(message, DataWarning, stacklevel=3)
    params = pd.DataFrame(table[:, :-1], panel.output_index, names)
    if is_one:
        return CurveFit(params.iloc[0], float(table[0, -1]))
    return CurveFit(params, pd.Series(table[:, -1], params.index, name="rmse"))


def _loadings(decays: Array, maturities: Array) -> Array:
    each = nelson_siegel_loadings(decays, maturities)
    return np.concatenate([each[:, 0], each[:, 1:, :, 2].mT], axis=-1)


def _misses(log_decays: Array, y: Array, maturities: Array) -> tuple[Array, Array]:
    """Each row's least-squares coefficients and residuals."""
    design = _loadings(np.exp(log_decays), maturities)
    normal = design.mT @ design + 1e-12 * np.eye(design.shape[-1])  # two decays may coincide
    betas = np.linalg.solve(normal, design.mT @ y[..., None])
    return np.asarray(betas[..., 0], dtype=float), y - (design @ betas)[..., 0]


def _search(y: Array, maturities: Array, bounds: Array, n: int) -> Array:
    """A row a date: the coefficients, the ``n`` decays, and the root mean squared miss."""
    level = y.mean(axis=1, keepdims=True)
    size = np.abs(y - level).max(axis=1, keepdims=True) + 1e-300
    y = (y - level) / size
    grid = np.array(list(product(np.linspace(bounds[0], bounds[1], _GRID[n]), repeat=n)))
    design = _loadings(np.exp(grid), maturities)
    left = np.eye(len(maturities)) - design @ np.linalg.pinv(design, rtol=1e-7)
    squares = (y[:, :, None] * y[:, None, :]).reshape(len(y), -1) @ left.reshape(len(grid), -1).T
    surface = squares.reshape(len(y), *[_GRID[n]] * n)
    is_dip = (surface <= minimum_filter(surface, (1, *[3] * n))).reshape(squares.shape)
    dips = np.argsort(np.where(is_dip, squares, squares + 1e3))[:, : _DIPS[n]]
    copies = np.repeat(y, _DIPS[n], axis=0)
    found = _refine(grid[dips.ravel()], copies, maturities, bounds)
    betas, misses = _misses(found, copies, maturities)
    errors = np.sqrt((misses**2).mean(axis=1))
    best = errors.reshape(dips.shape).argmin(axis=1) + _DIPS[n] * np.arange(len(y))
    betas = betas[best] * size
    betas[:, :1] += level
    return np.column_stack([betas, np.exp(found[best]), errors[best] * size[:, 0]])


def _refine(x: Array, y: Array, maturities: Array, bounds: Array) -> Array:
    """Levenberg and Marquardt's method on the log decays, for all rows at once."""
    damping, going, eye = np.full(len(x), 1e-3), np.arange(len(x)), np.eye(x.shape[1])
    for _ in range(60):
        at, own = x[going], y[going]
        misses = _misses(at, own, maturities)[1]
        slopes = (
            np.stack([_misses(at + 1e-5 * e, own, maturities)[1] - misses for e in eye], 1) / 1e-5
        )
        pull = -(slopes @ misses[..., None])
        is_free = ~np.where(pull[..., 0] < 0, at <= bounds[0], at >= bounds[1])[..., None]
        normal = (slopes * is_free) @ (slopes * is_free).mT
        normal += (damping[going] * normal.max(axis=(1, 2)) + 1e-30)[:, None, None] * eye
        moved = np.clip(at + np.linalg.solve(normal, pull * is_free)[..., 0].clip(-1, 1), *bounds)
        helps = (_misses(moved, own, maturities)[1] ** 2).sum(axis=1) < (misses**2).sum(axis=1)
        x[going[helps]] = moved[helps]
        damping[going] *= np.where(helps, 0.2, 10)
        if not len(going := going[np.abs(moved - at).max(axis=1) > 1e-6]):
            break
    return x
