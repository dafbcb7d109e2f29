"""The grid on which rates are quoted."""

import math

import numpy as np
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array

# A gap below this share of the rates' size comes from arithmetic, not from quotes.
_ROUNDING_ERROR = 1e-11
_SINGLE = 1.2e-7  # twice the relative error of float32
_STRAY_SHARE = 0.02
# A last digit that stays put over so many moves does not do so by chance.
_MANY_MOVES = 30


def infer_tick(values: Array) -> float:
    """The smallest gap between distinct values; 0 if there is none.

    Rounding error is ignored, single precision's too. So are a few quotes, up to 2%, that are finer
    than a decimal grid on which all the rest lie.

    Examples
    --------
    >>> infer_tick(np.array([0.1 + 0.2, 0.3, 0.35, 0.31]))
    0.01
    """
    ordered = np.sort(values)
    gaps, size = ordered[1:] - ordered[:-1], max(-ordered[0], ordered[-1])
    gaps = gaps[_are_moves(gaps, ordered, size)]
    if not len(gaps):
        return 0.0
    tick = float(f"{gaps.min():.8g}")
    if tick == float(f"{tick:.3g}") and _is_shared(gaps, tick, len(values)):  # not float32's digits
        return tick
    grids = [10.0 ** math.floor(math.log10(ordered[-1] - ordered[0]))]
    while grids[-1] > max(tick / 2, 4 * _SINGLE * size):
        grids.append(grids[-1] / 10)
    # A few of the values are enough to rule most grids out.
    on_each = _is_on(ordered[::20], np.array(grids[:-1])[:, None])
    for grid, n_on in zip(grids, on_each.sum(axis=1).tolist(), strict=False):
        if on_each.shape[1] - n_on <= _STRAY_SHARE * len(values):
            units = np.rint(ordered[_is_on(ordered, grid)] / grid)
            steps = units[1:] - units[:-1]
            if (
                len(values) - len(units) <= _STRAY_SHARE * len(values)
                and np.count_nonzero(steps) >= 3
            ):
                return float(f"{grid * steps[steps > 0].min():.8g}")
    return tick


def _is_shared(gaps: Array, tick: float, n_values: int) -> bool:
    """Whether too many gaps are small for a few stray quotes, which make two each, to explain."""
    is_decimal = math.log10(tick).is_integer()
    if is_decimal and np.count_nonzero(gaps < 9 * tick) > 2 * _STRAY_SHARE * n_values:
        return True
    return bool(10 * np.count_nonzero(gaps < 1.5 * tick) > len(gaps))


def _is_on(values: Array, grid: float | Array) -> NDArray[np.bool_]:
    miss = np.abs(values - np.rint(values / grid) * grid)
    return np.asarray(miss <= _SINGLE * np.abs(values) + 1e-9 * grid)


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
    """How many values repeat the one before, ignoring rounding error."""
    gaps = abs(values[1:] - values[:-1])
    return len(gaps) - int(np.count_nonzero(_are_moves(gaps, values, abs(values).max())))


def _are_moves(gaps: Array, values: Array, largest: float) -> NDArray[np.bool_]:
    """Which of the ``gaps`` between neighbouring values are more than rounding error."""
    is_clear = gaps > _ROUNDING_ERROR * largest
    if np.count_nonzero(is_clear) == np.count_nonzero(gaps > 0):  # none could be rounding error
        return is_clear
    size = abs(values)
    # Error near zero is left over from sums of typical rates, so it is judged against those.
    typical = np.partition(size, 3 * len(size) // 4)[3 * len(size) // 4]
    return np.asarray(gaps > _ROUNDING_ERROR * np.maximum(size[1:], typical))
