"""Find the dates in an index, however it spells them."""

from __future__ import annotations

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from rateestim.exceptions import DataWarning, InputError

_ISO = r"\d{4}[-/]\d"
# The patterns of other text, each with the formats that it may be.
_OTHER_FORMS = {
    r"(1[6-9]|2[01])\d{6}$": ["%Y%m%d"],
    r"\d\d?[-/.]\d\d?[-/.]\d{4}$": ["%m/%d/%Y", "%d/%m/%Y"],
    r"\d\d?[- ][A-Za-z]{3}[- ]\d{4}$": ["%d/%b/%Y"],
    r"[A-Za-z]{3} \d\d?, \d{4}$": ["%b/%d,/%Y"],
}


def as_dates(index: pd.Index) -> pd.Index:
    """Dates in any unambiguous form become a DatetimeIndex; other labels stay as they are."""
    if isinstance(index, pd.DatetimeIndex | pd.RangeIndex) or not len(index):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    found = index
    if isinstance(index, pd.MultiIndex):
        levels = [as_dates(index.get_level_values(i)) for i in range(index.nlevels)]
        dated = [level for level in levels if isinstance(level, pd.DatetimeIndex)]
        found = dated[0] if len(dated) == 1 else index
    elif isinstance(index, pd.CategoricalIndex):
        found = as_dates(pd.Index(np.asarray(index), name=index.name))
    elif index.inferred_type in ("date", "datetime"):
        found = _from_objects(index)
    elif index.inferred_type == "string" or (index.dtype.kind in "iu" and index.min() > 16e6):
        found = _from_text(index.astype(str))
    if isinstance(found, pd.DatetimeIndex):
        return found
    if (
        index.dtype.kind in "iuf"
        and len(index) > 2
        and index.is_unique
        and index.is_monotonic_decreasing
    ):
        message = (
            "The index counts down, but holds no dates, so the rows are taken in the order given. "
            "If the newest is first, reverse them with .iloc[::-1]."
        )
        warnings.warn(message, DataWarning, stacklevel=5)
    return index


def holds_dates(column: pd.Series) -> bool:
    """Whether a column that is not of numbers is one of dates."""
    return column.dtype.kind not in "fiub" and isinstance(
        as_dates(pd.Index(column)), pd.DatetimeIndex
    )


def _from_objects(index: pd.Index) -> pd.Index:
    try:
        return pd.DatetimeIndex(index)
    except (TypeError, ValueError):  # their offsets from UTC differ: keep each one's own clock
        return pd.DatetimeIndex([pd.Timestamp(d).tz_localize(None) for d in index], name=index.name)


def _from_text(index: pd.Index) -> pd.Index:
    if index.str.match(_ISO).all():
        for text in (index, index.str.replace(r"(?<=:\d\d)(Z|[-+]\d\d:?\d\d)$", "", regex=True)):
            with suppress(ValueError), warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # of mixed offsets, in pandas 2
                if isinstance(dates := pd.to_datetime(text, format="ISO8601"), pd.DatetimeIndex):
                    return dates
        raise InputError(
            "The index looks like dates, but some are not valid. Convert it with "
            "pandas.to_datetime."
        )
    for pattern, forms in _OTHER_FORMS.items():
        if index.str.match(pattern).all():
            text = index.str.replace(r"[-. ]", "/", regex=True)
            readings = [pd.to_datetime(text, format=form, errors="coerce") for form in forms]
            valid = [dates for dates in readings if not dates.hasnans]
            if len(valid) == 1:
                return valid[0]
            message = (
                f"The index looks like dates, but {index[0]!r} and the rest cannot be read in just "
                "one way, so the rows are taken in the order given. Convert it with "
                "pandas.to_datetime(index, format=...)."
            )
            warnings.warn(message, DataWarning, stacklevel=6)
    return index
