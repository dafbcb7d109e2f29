"""The grid on which rates are quoted."""

import numpy as np
from numpy.typing import NDArray

from rateestim.series.checking import Array

# A gap below this share of the rates' size comes from arithmetic, not from quotes.
_DUST = 1e-11


def infer_tick(values: Array) -> float:
    """The smallest gap between distinct values, ignoring floating-point dust; 0 if there is none.

    Examples
    --------
    >>> infer_tick(np.array([0.1 + 0.2, 0.3, 0.35, 0.31]))
    0.01
    """
    ordered = np.sort(values)
    gaps = np.diff(ordered)[_differs_from_previous(ordered)]
    return float(f"{gaps.min():.8g}") if len(gaps) else 0.0


def unchanged_steps(values: Array) -> int:
    """How many values repeat the one before, ignoring floating-point dust."""
    return len(values) - 1 - int(np.count_nonzero(_differs_from_previous(values)))


def _differs_from_previous(values: Array) -> NDArray[np.bool_]:
    size = np.abs(values)
    # Dust near zero is left over from sums of typical rates, so it is judged against those.
    typical = np.partition(size, 3 * len(size) // 4)[3 * len(size) // 4]
    return np.asarray(np.abs(values[1:] - values[:-1]) > _DUST * np.maximum(size[1:], typical))
