"""Summary statistics of a series of rates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rateestim.evaluation.summaries import Result, Summary, compose, notes_block, span, text_table
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, check_rates
from rateestim.series.spacing import Spacing, infer_spacing
from rateestim.series.tick import infer_tick, unchanged_steps


@dataclass(frozen=True, eq=False, repr=False)
class Description(Result):
    """The result of `describe`.

    Attributes
    ----------
    table : DataFrame
        For the ``level``, the ``change`` and, if all rates are positive, the ``log change``:
        ``n``, ``min``, ``max``, ``mean``, ``std``, ``skewness`` and ``kurtosis`` (3 if normal).
    tick : float
        The smallest gap between distinct rates.
    unchanged : int
        The number of steps on which the rate did not move.
    spacing : Spacing or None
        The dates' ``name``, ``dt``, ``typical_days``, ``longest_days`` and ``uneven_share``.
    notes : list of str
        Why anything is missing from the table.
    """

    table: pd.DataFrame
    tick: float
    unchanged: int
    spacing: Spacing | None
    notes: list[str]
    _rates: Rates

    @property
    def unchanged_share(self) -> float:
        """The share of steps on which the rate did not move."""
        return self.unchanged / (len(self._rates) - 1)

    def summary(self) -> Summary:
        """The table, the tick and the spacing, ready to print."""
        facts = {
            "Tick": f"{self.tick:g}",
            "Unchanged": f"{self.unchanged:,} of {len(self._rates) - 1:,} steps "
            f"({self.unchanged_share:.1%})",
            "Dates": _spacing_in_words(self.spacing),
        }
        lines = "\n".join(f"{label:<12}{fact}" for label, fact in facts.items())
        return compose(span(self._rates), text_table(self.table), lines, notes_block(self.notes))


def describe(X: Any) -> Description:
    """The moments of a series' level and changes, its tick, and the spacing of its dates.

    Skewness is m₃/m₂^1.5 and kurtosis m₄/m₂², from central moments; ``std`` divides by n − 1.

    Parameters
    ----------
    X : Series, 1-D array, list or single column
        The rates.

    Returns
    -------
    Description

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> description = describe(load_treasury_bills())
    >>> description.tick, description.spacing.name, float(description.table.loc["level", "max"])
    (0.01, 'quarterly', 15.33)
    """
    rates = check_rates(X)
    if len(rates) < 3:
        raise InputError(f"Too few rows: describe takes 3 or more, not {len(rates)}.")
    values, notes = rates.values, []
    series = {"level": values, "change": np.diff(values)}
    if values.min() > 0:
        series["log change"] = np.diff(np.log(values))
    else:
        row = int(np.argmax(values <= 0))
        notes.append(f"There are no log changes: the rate is {values[row]:g} {rates.place(row)}.")
    table = pd.DataFrame([_moments(x) for x in series.values()], pd.Index(series, name="series"))
    for name in table.index[table["kurtosis"].isna()]:
        notes.append(f"The {name} is constant, so it has no skewness or kurtosis.")
    spacing = None if rates.dates is None else infer_spacing(rates.dates)
    return Description(table, infer_tick(values), unchanged_steps(values), spacing, notes, rates)


def is_constant(x: Array) -> bool:
    """Whether values differ by rounding error alone."""
    return bool(np.ptp(x) <= 1e-10 * np.abs(x).max())


def is_usual(changes: Array) -> NDArray[np.bool_]:
    """The changes within three standard deviations of their mean."""
    return np.asarray(np.abs(changes - changes.mean()) <= 3 * changes.std(ddof=1))


def is_calm(changes: Array) -> NDArray[np.bool_]:
    """The usual changes; all, if the usual ones are all alike."""
    usual = is_usual(changes)
    return np.asarray(usual | is_constant(changes[usual]))


def _moments(x: Array) -> dict[str, float]:
    scores = np.full(1, math.nan) if is_constant(x) else (x - x.mean()) / x.std()
    return {
        "n": len(x),
        "min": x.min(),
        "max": x.max(),
        "mean": x.mean(),
        "std": x.std(ddof=1),
        "skewness": np.mean(scores**3),
        "kurtosis": np.mean(scores**4),
    }


def _spacing_in_words(spacing: Spacing | None) -> str:
    if spacing is None:
        return "none, so parameters are per step unless dt is given"
    step = f"1/{1 / spacing.dt:.4g}" if spacing.dt < 1 else f"{spacing.dt:.4g}"
    words = f"{spacing.name} (dt = {step}); the longest gap is {spacing.longest_days:g} day(s)"
    return words if spacing.is_even else f"{words}; {spacing.uneven_share:.0%} of gaps are uneven"
