"""The augmented Dickey-Fuller test, in time and memory that grow linearly with the rows."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.adfvalues import mackinnonp

from rateestim.numerics.arrays import Array

_ROWS_AT_ONCE, _LEAST_ROWS = 10_000, 20


def dickey_fuller(x: Array) -> tuple[float, float]:
    """The statistic and p-value of statsmodels' ``adfuller``, with its lags chosen by AIC.

    That function keeps a regression for every lag, which takes 1.5 GB for 50,000 rows. One QR
    factorisation holds the residuals of them all.
    """
    x = (x - x.mean()) / x.std()
    most = min(math.ceil(12 * (len(x) / 100) ** 0.25), len(x) // 2 - 2)
    squares = np.cumsum(_triangle(x, most)[::-1, -1] ** 2)[::-1][2:]
    criteria = (len(x) - 1 - most) * np.log(squares + 1e-300) + 2 * np.arange(len(squares))
    lags = int(criteria.argmin())
    triangle = _triangle(x, lags)
    row = np.linalg.pinv(triangle[:-1, :-1])[1]
    error = abs(triangle[-1, -1]) * math.sqrt(row @ row / (len(x) - 3 - 2 * lags))
    statistic = float(row @ triangle[:-1, -1] / (error or 1e-300))
    return statistic, float(mackinnonp(statistic))


def looks_like_a_random_walk(values: Array) -> bool:
    """Whether there are enough rates to test for a unit root, and the test cannot reject one."""
    moves = len(values) >= _LEAST_ROWS and bool(np.ptp(values))
    return moves and dickey_fuller(values)[1] > 0.05


def _triangle(x: Array, lags: int) -> Array:
    """R in the QR of a constant, the level, the lagged changes, and last the change."""
    changes, levels = sliding_window_view(np.diff(x), lags + 1), x[lags:-1]
    triangle = np.zeros((lags + 3, lags + 3))
    for first in range(0, len(changes), _ROWS_AT_ONCE):
        block, level = changes[first : first + _ROWS_AT_ONCE], levels[first : first + _ROWS_AT_ONCE]
        rows = np.column_stack([np.ones(len(block)), level, block[:, -2::-1], block[:, -1]])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    return triangle
