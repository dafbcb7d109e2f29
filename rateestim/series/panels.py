"""Turn whatever a user passes as a panel of yields into a clean one, or say what is wrong."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, check_rates
from rateestim.series.par_yields import check_maturities


@dataclass(frozen=True, eq=False)
class Panel(Rates):
    """Yields, with a row a date and a column a maturity, shortest first. NaN is no quote.

    Attributes
    ----------
    maturities : ndarray
        In years.
    kind : {"zero", "par"}
        What `read_curves` said that they are.
    """

    maturities: Array = field(default_factory=lambda: np.empty(0))
    kind: str = "zero"

    def __getitem__(self, rows: Any) -> Panel:
        return self.holding(super().__getitem__(rows))

    def holding(self, rows: Rates) -> Panel:
        """Other rows, at these maturities."""
        return Panel(
            rows.values, rows.index, None, rows.labels, rows.after, self.maturities, self.kind
        )

    def frame(self, values: Array, maturities: Any = None) -> pd.DataFrame:
        """Values with a row for each date of this panel and a column a maturity."""
        columns = pd.Index(self.maturities if maturities is None else maturities, name="maturity")
        return pd.DataFrame(values, self.output_index, columns)

    def to_series(self) -> pd.DataFrame:
        """The yields as a frame."""
        frame = self.frame(self.values)
        frame.attrs["kind"] = self.kind
        return frame

    as_input = to_series

    def at(self, maturities: Array) -> Panel:
        """The panel with a column for each of ``maturities``, among which its own must be."""
        matches = np.isclose(self.maturities[:, None], maturities, rtol=1e-6)
        for unknown in self.maturities[~matches.any(axis=1)]:
            raise InputError(
                f"The model was not fitted to the maturity {unknown:g}, so it does not know that "
                "quote's error. Drop the column, or fit again."
            )
        values = np.full((len(self), len(maturities)), np.nan)
        values[:, matches.argmax(axis=1)] = self.values
        return replace(self, values=values, maturities=maturities)


def check_panel(X: Any) -> Panel:
    """Check that ``X`` is a frame of dates by maturities in years, and put both in order."""
    if isinstance(X, Panel):
        return X
    if not isinstance(X, pd.DataFrame) or X.empty:
        raise InputError(
            "A curve model takes a DataFrame with a row a date and a column a maturity in years, "
            f"as read_curves gives, not a {type(X).__name__} of the shape {np.shape(X)}."
        )
    maturities = check_maturities(X.columns)
    rows = check_rates(pd.Series(np.arange(len(X), dtype=float), X.index))
    try:
        values = X.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The yields must be numbers ({error}). Use read_curves.") from error
    order = np.argsort(maturities)
    values, maturities = values[np.ix_(rows.values.astype(np.intp), order)], maturities[order]
    for row, column in np.argwhere(np.isinf(values)):
        raise InputError(
            f"The {maturities[column]:g}-year yield is infinite {rows.place(row)}. Correct it, or "
            "set it to NaN."
        )
    kind = X.attrs.get("kind", "zero")
    return Panel(values, rows.index, None, rows.labels, None, maturities, kind)


def maturity_label(years: float) -> str:
    """A maturity in brief.

    Examples
    --------
    >>> maturity_label(0.25), maturity_label(10)
    ('3m', '10y')
    """
    return f"{years:.6g}y" if years == round(years) else f"{12 * years:.6g}m"
