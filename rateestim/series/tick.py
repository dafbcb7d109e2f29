"""The grid on which rates are quoted."""

import numpy as np
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array

# A gap below this share of the rates' size comes from arithmetic, not from quotes.
_DUST = 1e-11
# A last digit that stays put over so many moves does not do so by chance.
_MANY_MOVES = 30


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


def coarse_stretch(values: Array, tick: float) -> tuple[int, int] | None:
    """The first and last rows of the longest stretch that was quoted with a decimal fewer.

    None where that is less than a fifth of the series.

    Examples
    --------
    >>> coarse_stretch(np.array([2.01, 2.02] * 20 + [2.021, 2.022] * 20), 0.001)
    (0, 39)
    """
    if not tick:
        return None
    moves = np.round(np.diff(values) / tick)
    edges = np.concatenate([[-1], np.flatnonzero(moves % 10), [len(moves)]])
    longest = np.diff(edges).argmax()
    first, last = int(edges[longest]) + 1, int(edges[longest + 1])
    is_long = (
        5 * (last - first) >= len(moves) and np.count_nonzero(moves[first:last]) >= _MANY_MOVES
    )
    return (first, last) if is_long else None


def unchanged_steps(values: Array) -> int:
    """How many values repeat the one before, ignoring floating-point dust."""
    return len(values) - 1 - int(np.count_nonzero(_differs_from_previous(values)))


def _differs_from_previous(values: Array) -> NDArray[np.bool_]:
    size, gaps = np.abs(values), np.abs(values[1:] - values[:-1])
    is_clear = gaps > _DUST * size.max()
    if np.count_nonzero(is_clear) == np.count_nonzero(gaps):  # as usual, no gap could be dust
        return np.asarray(is_clear)
    # Dust near zero is left over from sums of typical rates, so it is judged against those.
    typical = np.partition(size, 3 * len(size) // 4)[3 * len(size) // 4]
    return np.asarray(gaps > _DUST * np.maximum(size[1:], typical))
