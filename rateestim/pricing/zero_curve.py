"""Today's discount factors."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.pricing.checks import finite, in_order, plain, together, years
from rateestim.series.par_yields import COUPON_PERIOD, check_maturities, par_to_zero
from rateestim.series.units import resolve_units


class ZeroCurve:
    """Continuously compounded zero rates, with the log discount factor linear between times.

    So the forward rate is flat between times, and past the last. Every method takes years, and
    returns decimals whatever the units of the quotes.

    Parameters
    ----------
    times : array-like or Series
        In years. A Series, such as a row of `read_curves`, gives the rates too, less its gaps.
    zero_rates : array-like
    units : {"auto", "decimal", "percent", "bp"}, default "auto"
        Those of the quotes. ``"auto"`` judges by their size, and asks where it could be either.

    Examples
    --------
    >>> round(ZeroCurve([1, 2], [0.03, 0.04]).forward_rate(1.5), 6)
    0.05
    """

    def __init__(self, times: Any, zero_rates: Any = None, *, units: str = "auto") -> None:
        if getattr(times, "attrs", {}).get("kind") == "par" and zero_rates is None:
            raise InputError("These are par yields. Use ZeroCurve.from_par.")
        self.times, quotes = _quotes(times, zero_rates)
        self.units = resolve_units(quotes, units)
        self.zero_rates = quotes * self.units.scale
        self._knots, self._logs = (
            np.append(0, self.times),
            np.append(0, -self.times * self.zero_rates),
        )
        self._forwards = -np.diff(self._logs) / np.diff(self._knots)

    @classmethod
    def from_par(cls, times: Any, par_yields: Any = None, *, units: str = "auto") -> Self:
        """The curve that prices each of ``par_yields`` at par, by the rules of `par_to_zero`."""
        times, quotes = _quotes(times, par_yields)
        found = resolve_units(quotes, units)
        curve = cls(times, par_to_zero(quotes, times, units=found.name), units=found.name)
        curve.units = found
        return curve

    @classmethod
    def from_model(cls, model: Any, times: Any = None) -> Self:
        """A fitted curve model's curve on its last date; by default, each month to 30 years."""
        if getattr(model, "_family", None) != "curve":
            raise ParameterError(
                "from_model takes a fitted curve model. For a short rate, use pricer."
            )
        times = np.arange(1, 361) / 12 if times is None else check_maturities(times)
        return cls(times, model._latest_yields(times), units="decimal")

    def __repr__(self) -> str:
        ends = (f"{self.zero_rates[i]:.3%} at {self.times[i]:.3g}" for i in (0, -1))
        return f"<ZeroCurve of {len(self.times)} times, from {' to '.join(ends)} years>"

    def discount(self, t: Any) -> Any:
        """Today's price of 1 paid at ``t``."""
        return plain(np.exp(self.log_discount(years("t", t))))

    def zero_rate(self, t: Any) -> Any:
        """−log(discount)/t."""
        return self.forward_rate(0.0, t)

    def forward_rate(self, start: Any, end: Any = None) -> Any:
        """The continuously compounded rate from ``start`` to ``end``; without it, just after."""
        start, end = together(years("start", start), years("end", start if end is None else end))
        in_order("start", start, "end", end)
        rise, length = self.log_discount(start) - self.log_discount(end), end - start
        at_once = self._forwards[self._piece(start)]
        return plain(np.where(length > 0, rise / np.where(length > 0, length, 1), at_once))

    def par_rate(self, maturity: Any, period: Any = COUPON_PERIOD, start: Any = 0.0) -> Any:
        """The coupon, paid each ``period``, at which a bond or a swap from ``start`` is at par."""
        start, end = together(years("start", start), years("maturity", maturity))
        if not (end > start).all():
            raise ParameterError("A par rate needs a maturity after its start.")
        times, accruals = coupons(start, end, period)
        annuity = (accruals * np.exp(self.log_discount(times))).sum(axis=-1)
        return plain((self.discount(start) - self.discount(end)) / annuity)

    def log_discount(self, t: Array) -> Array:
        """The log of `discount`, for an array that needs no check."""
        piece = self._piece(t)
        return np.asarray(self._logs[piece] - self._forwards[piece] * (t - self._knots[piece]))

    def _piece(self, t: Array) -> Any:
        return np.searchsorted(self.times[:-1], t, side="right")


def coupons(start: Array, end: Array, period: Any) -> tuple[Array, Array]:
    """On a new last axis, payment times counted back from ``end``, and the years that each covers.

    The first period may be short. Spare places are at ``start``, and cover nothing.
    """
    period = finite("period, in years,", period, 1 / 366, 50)[..., None]
    most = int(np.ceil((end - start)[..., None] / period - 1e-9).max(initial=1))
    edges = end[..., None] - period * np.arange(most, -1, -1)
    edges = np.where(edges > start[..., None] + 1e-9 * period, edges, start[..., None])
    return edges[..., 1:], np.diff(edges)


def _quotes(times: Any, rates: Any) -> tuple[Array, Array]:
    if rates is None:
        if not isinstance(times, pd.Series):
            raise InputError("Give the times and the rates, or one Series of rates by maturity.")
        times, rates = times.dropna().index, times.dropna()
    times, rates = check_maturities(times), np.atleast_1d(finite("Each rate", rates))
    if rates.shape != times.shape:
        raise InputError(f"There are {len(times)} times but {rates.size} rates. Give one each.")
    order = np.argsort(times)
    return times[order], rates[order]
