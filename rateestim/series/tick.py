"""The grid on which rates are quoted."""

import numpy as np

from rateestim.series.checking import Array

# Gaps below this share of the largest rate come from arithmetic, not from quotes.
_DUST = 1e-11


def infer_tick(values: Array) -> float:
    """The smallest gap between distinct values, ignoring floating-point dust; 0 if there is none.

    Examples
    --------
    >>> infer_tick(np.array([0.1 + 0.2, 0.3, 0.35, 0.31]))
    0.01
    """
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > _DUST * np.abs(values).max()]
    return float(f"{gaps.min():.8g}") if len(gaps) else 0.0


def unchanged_steps(values: Array) -> int:
    """How many values repeat the one before, ignoring floating-point dust."""
    return int(np.count_nonzero(np.abs(np.diff(values)) <= _DUST * np.abs(values).max()))
