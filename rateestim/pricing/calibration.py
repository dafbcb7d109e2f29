"""Fit Hull-White or G2++ to caps and swaptions."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import exprel, ndtr

from rateestim.exceptions import BoundaryWarning, ConvergenceWarning, InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.pricing.checks import decimal, finite
from rateestim.pricing.factory import BY_NAME, USUAL_VOLATILITY
from rateestim.pricing.instruments import Exchange, Pricer, swap_terms
from rateestim.pricing.zero_curve import ZeroCurve, coupons

_SPEED, _SIZE = (0.0, 10.0), (1e-6, USUAL_VOLATILITY)
_BOUNDS = {
    "hull-white": {"kappa": _SPEED, "sigma": _SIZE},
    "g2": {"a": _SPEED, "sigma": _SIZE, "b": _SPEED, "eta": _SIZE, "rho": (-1.0, 1.0)},
}
# Volatilities are multiples of the quotes' own.
_G2_STARTS = [(0.5, 1.5, 0.05, 1.3, -0.7), (1.5, 1.0, 0.1, 1.3, 0.0), (0.15, 2.0, 0.02, 2.0, -0.9)]
_PAYS = {"swaption": True, "payer": True, "receiver": False, "cap": True, "floor": False}


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The result of `calibrate`.

    Attributes
    ----------
    pricer : Pricer
        At the fitted parameters.
    table : DataFrame
        Each quote's terms, ``price`` and ``normal_vol``; the ``model_price`` and ``model_vol``;
        and the ``error`` in price and ``error_bp`` in volatility.
    converged : bool
    """

    pricer: Pricer
    table: pd.DataFrame
    converged: bool

    @property
    def params(self) -> dict[str, float]:
        """The fitted parameters."""
        return self.pricer.params

    def __repr__(self) -> str:
        miss = math.sqrt((self.table["error_bp"] ** 2).mean())
        table = self.table.to_string(float_format="{:.5g}".format)
        return (
            f"{self.pricer!r}\n{table}\nThe normal volatilities miss by {miss:.2f} bp on average."
        )


def calibrate(
    model: str, curve: ZeroCurve, quotes: Any, *, fixed: Any = None, objective: str = "relative"
) -> Calibration:
    """Find the parameters whose prices are nearest the quotes, by least squares.

    Parameters
    ----------
    model : {"hull-white", "g2"}
    curve : ZeroCurve
    quotes : DataFrame, or what makes one
        A row a quote: ``expiry`` (or ``start``) and ``end`` in years, and a ``price`` or a
        ``normal_vol``, in decimals. Optional are ``kind`` (``"payer"``, the default,
        ``"receiver"``, ``"cap"`` or ``"floor"``), ``period`` (1 year) and ``strike`` (at the
        money).
    fixed : dict, optional
        Parameters to hold.
    objective : {"relative", "price", "volatility"}, default "relative"
        The error in each price: over that price, as it is, or over its vega.

    Examples
    --------
    >>> quotes = {"expiry": [1, 2, 5], "end": [6, 7, 10], "normal_vol": [0.0090, 0.0088, 0.0082]}
    >>> round(calibrate("hull-white", ZeroCurve([10], [0.04]), quotes).params["kappa"], 2)
    0.05
    """
    model = str(model).lower().rstrip("+")
    check_choice("model", model, tuple(_BOUNDS))
    check_choice("objective", objective, ("relative", "price", "volatility"))
    if not isinstance(curve, ZeroCurve):
        raise ParameterError("calibrate takes a model's name, a ZeroCurve, and then the quotes.")
    book, held = _Book(curve, quotes), dict(fixed or {})
    free = {name: bounds for name, bounds in _BOUNDS[model].items() if name not in held}
    if held.keys() - _BOUNDS[model].keys() or not 0 < len(free) <= len(book.prices):
        raise ParameterError(
            f"{model} has the parameters {', '.join(_BOUNDS[model])}. Leave at least one of them "
            f"free, and no more than the {len(book.prices)} quote(s); hold the rest with fixed=."
        )
    vega = book.bachelier(book.vols)[1]
    sizes = {
        "relative": book.prices,
        "price": book.prices.mean(),
        "volatility": vega * book.vols.mean(),
    }
    units = np.array([book.vols.mean() if bounds is _SIZE else 1.0 for bounds in free.values()])
    low, high = np.array(list(free.values())).T / units

    def build(x: Array) -> Pricer:
        values = np.minimum(x * units, [upper for _, upper in free.values()])
        return BY_NAME[model](curve, **held, **dict(zip(free, values.tolist(), strict=True)))  # type: ignore[no-any-return]

    def misses(x: Array) -> Array:
        return np.asarray((book.priced_by(build(x)) - book.prices) / sizes[objective])

    starts = np.array(_G2_STARTS if model == "g2" else [book.hull_white_start()])
    starts = starts[:, [name in free for name in _BOUNDS[model]]].clip(low, high)
    settings = {"bounds": (low, high), "x_scale": "jac", "gtol": 1e-12, "ftol": 1e-7}
    if len(free) <= 2:  # with no ridge to crawl along, the last step gains far more than the next
        settings |= {"method": "dogbox", "ftol": 1e-3}
    fits = [least_squares(misses, x, max_nfev=25, **settings) for x in starts]
    best = min(fits, key=lambda fit: fit.cost)
    best = best if best.status else least_squares(misses, best.x, max_nfev=500, **settings)
    if not best.status:
        message = "The calibration did not converge. Hold a parameter, or add quotes."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if edges := np.array(list(free))[np.minimum(best.x - low, high - best.x) < 1e-6].tolist():
        message = (
            f"The calibration lies on a bound of {', '.join(edges)}. Check each quote's error."
        )
        warnings.warn(message, BoundaryWarning, stacklevel=2)
    prices = book.prices + best.fun * sizes[objective]
    vols = book.implied_vols(prices)
    columns = {
        "price": book.prices,
        "normal_vol": book.vols,
        "model_price": prices,
        "model_vol": vols,
    }
    columns |= {"error": prices - book.prices, "error_bp": 1e4 * (vols - book.vols)}
    return Calibration(
        build(best.x), pd.DataFrame(book.terms | columns, book.index), bool(best.status)
    )


class _Book:
    """Quotes, each as a sum of rights, with its price and its normal volatility."""

    def __init__(self, curve: ZeroCurve, quotes: Any) -> None:
        frame = pd.DataFrame(quotes)
        given = {name: frame[name].to_numpy() for name in frame}
        start = given.get("expiry", given.get("start"))
        if start is None or "end" not in given or not given.keys() & {"price", "normal_vol"}:
            raise InputError(
                f"Quotes need expiry, end, and price or normal_vol, not {list(given)}."
            )
        kinds = np.broadcast_to(given.get("kind", "payer"), len(frame))
        for kind in set(kinds):
            check_choice("kind", kind, tuple(_PAYS))
        start, end, period, _ = swap_terms(start, given["end"], given.get("period", 1.0), 0.0)
        strike = np.asarray(given.get("strike", np.nan), dtype=float)
        strike = decimal(
            "strike", np.where(np.isnan(strike), curve.par_rate(end, period, start), strike)
        )
        terms = {"kind": kinds, "expiry": start, "end": end, "period": period, "strike": strike}
        self.terms, self.index = terms, frame.index
        # A caplet is an option on a swap of one period.
        is_strip, (times, accruals) = np.isin(kinds, ("cap", "floor")), coupons(start, end, period)
        counts = np.where(is_strip, np.count_nonzero(accruals, axis=1), 1)
        owners = self._owners = np.repeat(np.arange(len(frame)), counts)
        place = np.arange(len(owners)) - counts.cumsum()[owners]
        ends = times[owners, place]
        starts = np.where(
            is_strip[owners], np.maximum(ends - accruals[owners, place], 0), start[owners]
        )
        self._rights = Exchange.swap(starts, ends, period[owners], strike[owners])
        self._pays = np.array([_PAYS[kind] for kind in kinds])[owners]
        times, accruals = coupons(starts, ends, period[owners])
        self._annuity = (accruals * curve.discount(times)).sum(axis=1)
        forward = (curve.discount(starts) - curve.discount(ends)) / self._annuity
        self._money = np.where(self._pays, 1, -1) * (forward - strike[owners])
        prices, vols = (
            np.zeros(len(frame)) + given.get(name, np.nan) for name in ("price", "normal_vol")
        )
        decimal("normal_vol", vols[np.isnan(prices)], USUAL_VOLATILITY, 1e-7)
        self.prices = finite("price", np.where(np.isnan(prices), self.bachelier(vols)[0], prices))
        self.vols = vols if np.isnan(prices).all() else self.implied_vols(self.prices)
        for row in np.flatnonzero((self.vols < 2e-7) | (self.vols > 0.25)):
            raise InputError(
                f"The quote {frame.index[row]!r}, priced {self.prices[row]:g}, fits no "
                "plausible volatility. Prices are for a notional of 1, and above intrinsic value."
            )

    def hull_white_start(self) -> tuple[float, float]:
        """kappa, and sigma over the mean volatility, from a first-order fit to the quotes."""
        expiry, times, _ = self._rights
        kappas, tenor = np.geomspace(0.005, 1.5, 100)[:, None], times[:, -1] - expiry
        size = exprel(-kappas * tenor) * np.sqrt(exprel(-2 * kappas * expiry))
        ratios = size * self.vols.mean() / self.vols[self._owners]
        sigmas = ratios.sum(axis=1) / (ratios**2).sum(axis=1)
        best = np.argmin(((sigmas[:, None] * ratios - 1) ** 2).sum(axis=1))
        return float(kappas[best, 0]), float(sigmas[best])

    def priced_by(self, pricer: Pricer) -> Array:
        return np.asarray(np.bincount(self._owners, pricer._value(self._rights, self._pays)))

    def bachelier(self, vols: Array) -> tuple[Array, Array]:
        """The prices, and their derivatives by the volatilities."""
        root = np.sqrt(self._rights.expiry)
        width = vols[self._owners] * root + 1e-100
        d = np.clip(self._money / width, -40, 40)
        density = np.exp(-d * d / 2) / math.sqrt(2 * math.pi)
        parts = self._money * ndtr(d) + width * density, root * density
        prices, vega = (np.bincount(self._owners, self._annuity * part) for part in parts)
        return prices.astype(float), vega.astype(float)

    def implied_vols(self, prices: Array) -> Array:
        """By Newton's steps inside a bracket, from 1e-7 to 1, that each step narrows."""
        low, high = np.full(len(prices), 1e-7), np.ones(len(prices))
        vols = np.full(len(prices), 0.01)
        with np.errstate(all="ignore"):
            for _ in range(60):
                found, vega = self.bachelier(vols)
                is_low = found < prices
                low, high = np.where(is_low, vols, low), np.where(is_low, high, vols)
                newton = vols + (prices - found) / vega
                if (np.abs(newton - vols) < 1e-12 * vols).all():
                    break
                vols = np.where((low <= newton) & (newton <= high), newton, np.sqrt(low * high))
        return vols
