"""Bootstrap zero yields from par yields."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.units import resolve_units

COUPON_PERIOD = 0.5
LONGEST_MATURITY = 200.0


def par_to_zero(
    par_yields: ArrayLike, maturities: ArrayLike | None = None, *, units: str = "auto"
) -> Any:
    """Continuously compounded zero yields, at the maturities and in the units of par yields.

    A maturity of up to half a year pays ``1 + yield * maturity`` once. A longer one pays
    ``yield / 2`` each half year, counted back from its end, and a short first period pays in
    proportion. Each costs 1, and the log discount factor is linear between maturities.

    Parameters
    ----------
    par_yields : DataFrame, Series or array-like
        A panel of dates by maturities, or one curve. A missing quote (NaN) stays missing, and
        that date's curve is bootstrapped from the others.
    maturities : array-like, optional
        In years, in any order. The default is the columns of a panel or the index of a curve.
    units : {"auto", "decimal", "percent", "bp"}

    Returns
    -------
    DataFrame, Series or ndarray
        Of the same kind and shape as ``par_yields``.

    Examples
    --------
    >>> par_to_zero([5.0, 4.8, 4.3], [0.5, 1, 2]).round(4)
    array([4.9385, 4.741 , 4.2428])
    """
    labelled = isinstance(par_yields, pd.DataFrame | pd.Series)
    given: Any = par_yields
    if maturities is None and not labelled:
        raise InputError("Give the maturities of the par yields, in years.")
    try:
        quotes = np.asarray(given.astype(float) if labelled else given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The par yields must be numbers: {error}.") from error
    times = check_maturities(given.axes[-1] if maturities is None else maturities)
    if quotes.ndim not in (1, 2) or quotes.shape[-1] != times.size:
        raise InputError(
            f"There are {times.size} maturities, but the par yields have the shape "
            f"{quotes.shape}. Give one yield a maturity, with one row a date."
        )
    scale = resolve_units(quotes, units).scale
    panel = np.atleast_2d(quotes)
    zeros = (0.0 - _log_discounts(times, panel * scale)) / times / scale  # never -0.0
    for row, column in _first_unsolved(times, panel, zeros):
        date = given.index[row] if isinstance(given, pd.DataFrame) else f"row {row}"
        where = f" on {str(date).removesuffix(' 00:00:00')}" if quotes.ndim == 2 else ""
        raise InputError(
            f"The {times[column]:g}-year par yield of {panel[row, column]:g}{where} cannot be "
            "bootstrapped: given the shorter quotes, no positive discount factor prices it at "
            "par. Check that quote and the units, or set it to NaN."
        )
    if isinstance(given, pd.DataFrame):
        result = pd.DataFrame(zeros, given.index, given.columns)
    elif isinstance(given, pd.Series):
        result = pd.Series(zeros[0], given.index, name=given.name)
    else:
        return zeros.reshape(quotes.shape)
    result.attrs = given.attrs | ({"kind": "zero"} if "kind" in given.attrs else {})
    return result


def check_maturities(maturities: ArrayLike) -> Array:
    """Require distinct, positive numbers of years."""
    try:
        times = np.array(maturities, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Maturities must be numbers of years ({error}). read_curves turns labels such as "
            "'3 Mo' into years."
        ) from error
    if times.ndim != 1 or times.size == 0:
        raise InputError("Give the maturities as one list of years, with at least one in it.")
    for time in times[~((times > 0) & (times <= LONGEST_MATURITY))]:
        raise InputError(
            f"A maturity must be above 0 and at most {LONGEST_MATURITY:g} years, not {time:g}. "
            "Give maturities in years."
        )
    distinct, counts = np.unique(times, return_counts=True)
    for time in distinct[counts > 1]:
        raise InputError(f"The maturity {time:g} is given twice. Keep one of its quotes.")
    return times


def coupon_schedule(maturity: float, period: float = COUPON_PERIOD) -> tuple[Array, Array]:
    """Payment times counted back from ``maturity``, and the years that each one pays for."""
    count = max(int(np.ceil(maturity / period - 1e-9)), 1)
    times = maturity - period * np.arange(count - 1.0, -1.0, -1.0)
    return times, np.diff(times, prepend=0.0)


def _first_unsolved(times: Array, quotes: Array, zeros: Array) -> list[tuple[int, int]]:
    """The earliest date's shortest quote that has no zero yield, if there is one."""
    order = np.argsort(times)
    failed = np.argwhere((~np.isnan(quotes) & ~np.isfinite(zeros))[:, order])
    return [(row, order[column]) for row, column in failed[:1]]


def _log_discounts(times: Array, quotes: Array) -> Array:
    """Solve all dates at once, a maturity at a time; NaN where there is no solution."""
    schedules = [coupon_schedule(time) for time in times]
    grid = np.unique(np.concatenate([paid for paid, _ in schedules]))
    on_grid = np.zeros((len(quotes), grid.size))
    last_time, last_log = np.zeros((2, len(quotes), 1))
    result = np.full(quotes.shape, np.nan)
    for column in np.argsort(times):
        rows = np.flatnonzero(~np.isnan(quotes[:, column]))
        maturity, (paid, accruals) = times[column], schedules[column]
        start, start_log = last_time[rows], last_log[rows]
        share = np.clip((grid - start) / (maturity - start), 0.0, 1.0)
        level = np.where(share > 0, (1 - share) * start_log, on_grid[rows])
        flows = quotes[rows, column, None] * accruals
        flows[:, -1] += 1
        at = np.searchsorted(grid, paid)
        with np.errstate(all="ignore"):
            guess = start_log - quotes[rows, column, None] * (maturity - start)
            solved = _price_at_par(flows * np.exp(level[:, at]), share[:, at], guess)
            on_grid[rows] = level + share * solved
        last_time[rows], last_log[rows], result[rows, column] = maturity, solved, solved[:, 0]
    return result


def _price_at_par(values: Array, shares: Array, x: Array) -> Array:
    """Solve sum(values * exp(shares * x)) = 1 in each row.

    The log of what is received less the log of what is paid rises with x, and is convex for a
    positive coupon and concave for a negative one, so Newton's method converges from anywhere.
    """
    owed = 1 - np.where(shares == 0, values, 0.0).sum(axis=1, keepdims=True)
    ahead = (shares > 0).any(axis=0)
    values, shares = np.where(shares > 0, values, 0.0)[:, ahead], shares[:, ahead]
    for _ in range(60):
        terms = values * np.exp(shares * x)
        gains, costs = np.maximum(terms, 0.0), np.maximum(-terms, 0.0)
        received = gains.sum(axis=1, keepdims=True)
        spent = owed + costs.sum(axis=1, keepdims=True)
        slope = (shares * (gains / received - costs / spent)).sum(axis=1, keepdims=True)
        step = np.log(received / spent) / slope
        x = x - step
        if not (np.abs(step) > 1e-11).any():
            break
    return np.where(np.abs(step) <= 1e-11, x, np.nan)
