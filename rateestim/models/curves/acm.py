"""Term premia by three regressions."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from rateestim.core import storage
from rateestim.core.curve.base import PanelEstimator, par_warnings, record_panel, restore_panel
from rateestim.core.serialising import decode_each, encode_each
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.series.panels import Panel
from rateestim.series.timing.clock import Clock
from rateestim.series.units import Units

_LEAST_MONTHS = 60


class ACM(PanelEstimator):
    """Adrian, Crump and Moench's (2013) affine model, on principal components of the yields.

    Three regressions on month ends give the factors' autoregression, the exposures of bonds' excess
    returns, and the prices of risk λ₀ + λ₁x. The term premium is the model's yield less the yield
    with those prices at zero, so it has no convexity term. A cubic spline fills in the monthly
    maturities. The model has no likelihood; it describes history, and `backtest` does not take it.

    Parameters
    ----------
    factors : int, default 5
        How many principal components.
    units : {"auto", "decimal", "percent", "bp"}, default "auto"
        Those of the yields, and of what is returned.

    Attributes
    ----------
    params_ : dict
        In decimals and months: ``ar``, ``noise``, ``lambda_0``, ``lambda_1``, and the short rate's
        ``delta``, whose first entry is the constant.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> ACM(factors=3).fit(load_example_curves()).term_premium([2, 10]).shape
    (240, 2)
    """

    def __init__(self, factors: int = 5, *, units: str = "auto") -> None:
        self.factors = factors
        self.units = units

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the model on the last date of each month of ``X``."""
        panel, units = self._checked(X, check_count("factors", self.factors, most=8) + 1)
        clock = Clock.from_option("auto", panel.dates)
        curves = _monthly_curves(panel, self.factors) * units.scale
        usable = np.flatnonzero(np.isfinite(curves[:, 0]))
        # Undated rows are taken to be months.
        months = (
            usable
            if panel.dates is None
            else np.array(12 * panel.dates.year + panel.dates.month)[usable]
        )
        ends = np.diff(months, append=np.inf) > 0
        curves, follows = curves[usable[ends]], np.diff(months[ends]) == 1
        if follows.sum() < _LEAST_MONTHS or curves.shape[1] < 24:
            raise InputError(
                f"acm needs {_LEAST_MONTHS} steps of one month, and maturities to 2 years or more; "
                f"the panel has {follows.sum()}, to {panel.maturities[-1]:g}. Try 'afns'."
            )
        self.params_ = _regressions(curves, follows, self.factors)
        self._adopt(panel, clock, units)
        for warning in par_warnings(panel):
            warnings.warn(warning, stacklevel=2)
        return self

    def update(self, X: Any) -> Self:
        """Take in the dates that came next, keeping the parameters."""
        joined = self.clock_.join(self.last_, self._later(X))
        self._adopt(self.panel_.holding(self.panel_.continued(joined)), self.clock_, self.units_)
        return self

    def filter(self, X: Any = None) -> pd.DataFrame:
        """Each date's principal components; NaN where it has too few quotes."""
        panel, factors = self._factors(X)
        return pd.DataFrame(
            factors, panel.output_index, [f"pc_{i + 1}" for i in range(factors.shape[1])]
        )

    def yields(self, maturities: Any = None, X: Any = None) -> Any:
        """The model's zero yields by date, at any maturities."""
        panel, factors = self._factors(X)
        return self._by_maturity(panel, self._curves(factors, maturities, 1.0), maturities)

    def term_premium(self, maturities: Any = None, X: Any = None) -> Any:
        """The term premium by date; by default for the dates and maturities seen."""
        panel, factors = self._factors(X)
        fitted, neutral = (self._curves(factors, maturities, price) for price in (1.0, 0.0))
        return self._by_maturity(panel, fitted - neutral, maturities)

    @property
    def _training(self) -> Panel:
        return self.panel_

    def _adopt(self, panel: Panel, clock: Clock, units: Units) -> None:
        self.panel_, self.last_, self.maturities_ = panel, panel[-1:], panel.maturities
        self.clock_, self.units_, self.n_features_in_ = clock, units, len(panel.maturities)

    def _factors(self, X: Any) -> tuple[Panel, Array]:
        self._require_fit()
        panel, p = self.panel_ if X is None else self._later(X), self.params_
        curves = _monthly_curves(panel, len(p["ar"]))[:, 2:] * self.units_.scale
        return panel, (curves - p["centre"]) @ p["components"]

    def _curves(self, factors: Array, maturities: Any, price: float) -> Array:
        """Yields with the prices of risk multiplied by ``price``."""
        p, months = self.params_, 12 * self._wanted(maturities)
        terms = [-p["delta"]]  # the constant and the loadings of each log bond price
        for _ in range(int(months.max()) + 1):
            a, b = terms[-1][0], terms[-1][1:]
            a += (b @ p["noise"] @ b + p["error_variance"]) / 2 - price * b @ p["lambda_0"]
            terms.append(np.hstack([a, b @ (p["ar"] - price * p["lambda_1"])]) - p["delta"])
        grid = np.arange(1, len(terms) + 1)
        a, *b = (np.interp(months, grid, -12 * column / grid) for column in np.transpose(terms))
        return np.asarray(a + factors @ b)

    def _latest_yields(self, maturities: Array) -> Array:
        return np.asarray(self._curves(self._factors(None)[1][-1], maturities, 1.0))

    def _record(self) -> storage.Record:
        return storage.record_estimator(self) | {
            "panel": record_panel(self.panel_),
            "clock": storage.record_clock(self.clock_),
            "units": asdict(self.units_),
            "params": encode_each(self.params_),
        }

    def _restore(self, record: storage.Record) -> None:
        self.params_, clock = decode_each(record["params"]), storage.restore_clock(record["clock"])
        self._adopt(restore_panel(record["panel"]), clock, Units(**record["units"]))


def _monthly_curves(panel: Panel, n_factors: int) -> Array:
    """Each date's yields at 1, 2, 3 … months, to ten years at most; flat past its longest quote."""
    years = np.arange(1, min(int(12 * panel.maturities[-1] + 1e-6), 120) + 1) / 12
    curves, quoted = np.full((len(panel), len(years)), np.nan), np.isfinite(panel.values)
    for pattern in np.unique(quoted[quoted.sum(axis=1) >= max(n_factors - 1, 2)], axis=0):
        rows, known = (quoted == pattern).all(axis=1), panel.maturities[pattern]
        spline = CubicSpline(known, panel.values[np.ix_(rows, pattern)], axis=1, bc_type="natural")
        inside = np.clip(years, known[0], known[-1])
        curves[rows] = spline(inside) + spline(known[:1], 1) * np.minimum(years - known[0], 0)
    return curves


def _regressions(curves: Array, follows: Any, n: int) -> dict[str, Any]:
    """The parameters, from month ends of which those marked have the next month after them."""
    centre = curves[:, 2:].mean(axis=0)
    _, sizes, directions = np.linalg.svd(curves[:, 2:] - centre, full_matrices=False)
    components = directions[:n].T * np.sign(directions[:n, -1]) / sizes[:n] * np.sqrt(len(curves))
    factors = (curves[:, 2:] - centre) @ components
    before, after, ones = factors[:-1][follows], factors[1:][follows], np.ones((follows.sum(), 1))
    # The factors have mean zero by construction, so their autoregression keeps no constant.
    ar = np.linalg.lstsq(np.hstack([ones, before]), after)[0][1:].T
    shocks = after - before @ ar.T
    noise = np.cov(shocks.T).reshape(n, n)
    log_prices = -curves * np.arange(1, curves.shape[1] + 1) / 12
    held = (
        np.array([6, *range(12, curves.shape[1] + 1, 12 if curves.shape[1] >= 12 * n else 2)]) - 1
    )
    returns = (log_prices[1:, held - 1] - log_prices[:-1, held] + log_prices[:-1, :1])[follows]
    design = np.hstack([ones, before, shocks])
    slopes = np.linalg.lstsq(design, returns)[0]
    error_variance, exposures = float(np.var(returns - design @ slopes)), slopes[n + 1 :].T
    convexity = (((exposures @ noise) * exposures).sum(axis=1) + error_variance) / 2
    prices = np.linalg.lstsq(
        exposures, np.column_stack([slopes[0] + convexity, slopes[1 : n + 1].T])
    )[0]
    return {
        "ar": ar,
        "noise": noise,
        "lambda_0": prices[:, 0],
        "lambda_1": prices[:, 1:],
        "delta": np.linalg.lstsq(
            np.column_stack([np.ones(len(factors)), factors]), curves[:, 0] / 12
        )[0],
        "error_variance": error_variance,
        "centre": centre,
        "components": components,
    }
