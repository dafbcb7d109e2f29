"""Tell whether rates are decimals, percent or basis points, and ask where they could be either."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rateestim.exceptions import DataWarning, InputError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice

SCALES = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
_WORDS = {"decimal": "decimals", "percent": "percent", "bp": "basis points"}

# These are decimals. Rates above USUAL_RATE exist, but so do rates a hundred times smaller.
LOWEST_RATE = -0.03
USUAL_RATE = 0.25
HIGHEST_RATE = 1.0
_STEEPEST_CURVE = 0.08


@dataclass(frozen=True)
class Units:
    """How rates are written.

    Attributes
    ----------
    name : {"decimal", "percent", "bp"}
    assumed : bool
        Whether the size of the numbers decided it, rather than the user.
    """

    name: str
    assumed: bool = False

    @property
    def scale(self) -> float:
        """What to multiply the rates by to have decimals."""
        return SCALES[self.name]

    @property
    def note(self) -> str:
        """A sentence for a summary."""
        if self.assumed:
            return f"The rates were taken to be in {_WORDS[self.name]}, judging by their size."
        return f"The rates are in {_WORDS[self.name]}, as stated."


def resolve_units(rates: ArrayLike, units: str = "auto") -> Units:
    """The units of a series, of one curve, or of a panel of dates by maturities.

    Parameters
    ----------
    rates : array-like
        NaN is ignored.
    units : {"auto", "decimal", "percent", "bp"}
        ``"auto"`` takes the units in which the rates lie between -3% and 25%, and reach 1%
        unless they are decimals. Where the numbers could be either of two, it raises an
        ``InputError`` that asks. Stated units are obeyed, with a warning if they look wrong.

    Examples
    --------
    >>> resolve_units([5.5, 4.9, 3.9]).scale
    0.01
    >>> resolve_units([0.055, 0.049, 0.039]).note
    'The rates were taken to be in decimals, judging by their size.'
    """
    check_choice("units", units, ("auto", *SCALES))
    values = np.asarray(rates, dtype=np.float64)
    known = values[np.isfinite(values)]
    if known.size == 0:
        raise InputError("There is no rate to tell the units from: every value is missing.")
    likely = _likely_units(values, known)
    span = f"The rates run from {known.min():.4g} to {known.max():.4g}"
    if units != "auto":
        if units not in likely and known.any():
            warnings.warn(
                f"{span}, which looks like {_WORDS[likely[0]]}, but the units given are "
                f"{units!r}. Yields and prices depend on the units, so check them.",
                DataWarning,
                stacklevel=3,
            )
        return Units(units)
    if len(likely) > 1:
        first, second = likely[:2]
        raise InputError(
            f"{span}, so they could be in {_WORDS[first]} or in {_WORDS[second]}. Say which: "
            f"units={first!r} or units={second!r} (--units on the command line)."
        )
    return Units(likely[0], assumed=True)


def _likely_units(values: Array, known: Array) -> tuple[str, ...]:
    """The units that could have given these numbers, the likeliest first."""
    low, high = known.min(), np.abs(known).max()
    if high > 100 * HIGHEST_RATE or low < 100 * LOWEST_RATE:
        return ("bp",)
    if high > 100 * USUAL_RATE:
        return ("bp", "percent")
    if high > HIGHEST_RATE or low < LOWEST_RATE:
        return ("percent",)
    if high > USUAL_RATE or _looks_like_low_percent(values, known):
        return ("percent", "decimal")
    return ("decimal",)


def _looks_like_low_percent(values: Array, known: Array) -> bool:
    """Whether, as decimals, the rates would all be whole percent or make too steep a curve."""
    points = 100 * known
    if known.size >= 20 and np.ptp(known) > 0 and np.allclose(points, points.round(), atol=1e-6):
        return True
    if values.ndim != 2:
        return False
    spreads = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    return bool((spreads > _STEEPEST_CURVE).any())
