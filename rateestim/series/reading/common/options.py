"""The caller's settings, checked before any file is opened."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rateestim.exceptions import ReadError

Bound: TypeAlias = str | int | datetime.date | np.datetime64 | pd.Period
Name = str | int

_DUPLICATES = ("error", "first", "last", "mean")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def option(name: str) -> str:
    """An option as Python and the command line spell it."""
    if name == "dayfirst":
        return "dayfirst=True or False (--dayfirst or --monthfirst)"
    return f"{name}= (--{name.replace('_', '-')})"


@dataclass
class Options:
    """The keyword arguments of `read_rates`, which describes them."""

    start: Bound | None = None
    end: Bound | None = None
    where: Mapping[str, object] | None = None
    date_column: Name | None = None
    date_format: str | None = None
    dayfirst: bool | None = None
    sheet: Name | Sequence[Name] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: str | float | Iterable[str | float] | None = None
    duplicates: str = "error"

    def __post_init__(self) -> None:
        for name in ("date_format", "encoding", "separator"):
            if not isinstance(getattr(self, name), str | None):
                raise _invalid(name, getattr(self, name), "text")
        if self.duplicates not in _DUPLICATES:
            raise _invalid("duplicates", self.duplicates, f"one of {', '.join(_DUPLICATES)}")
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", self.decimal, "'.' or ','")
        if self.dayfirst not in (None, True, False):
            raise ReadError(f"Give {option('dayfirst')}, not {self.dayfirst!r}.")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise _invalid("where", self.where, "a mapping such as {'Rate Type': 'SOFR'}")
        if self.separator is not None:
            self.separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise _invalid("separator", self.separator, "one character, 'tab' or 'space'")
        if self.date_format is not None:
            _check_date_format(self.date_format)
        self.marks = [str(mark) for mark in as_list(self.missing)]
        self.earliest = None if self.start is None else _span(self.start, "start")[0]
        self.latest = None if self.end is None else _span(self.end, "end")[1]
        if self.earliest is not None and self.latest is not None and self.earliest > self.latest:
            raise ReadError(
                f"{option('start')} is {self.start}, later than {option('end')}, {self.end}. "
                "Swap them."
            )


def as_list(value: Any) -> list[Any]:
    """None, one item or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _invalid(name: str, value: object, wanted: str) -> ReadError:
    return ReadError(f"{option(name)} must be {wanted}, not {value!r}.")


def _check_date_format(date_format: str) -> None:
    error = _invalid("date_format", date_format, "a pattern with a year, such as '%d/%m/%Y'")
    if not re.search("%[YyG]", date_format):
        raise error
    try:
        pd.to_datetime(["?"], format=date_format, errors="coerce")
    except (ValueError, re.error) as cause:
        raise error from cause


def _span(bound: Bound, name: str) -> tuple[np.datetime64, np.datetime64]:
    """The first and last instants of the year, quarter, month, day or moment that is meant."""
    text = str(bound).strip()
    if isinstance(bound, datetime.datetime):
        text = str(bound.replace(tzinfo=None))
    try:
        # Only the year first is safe: 01/02/2012 reads both ways.
        if not re.match(r"[12]\d{3}", text) or re.fullmatch(r"\d{5,7}", text):
            raise ValueError(text)
        period = bound if isinstance(bound, pd.Period) else pd.Period(text)
        first, last = period.asfreq("us", "start"), period.asfreq("us", "end")
    except (ValueError, OverflowError) as cause:
        raise _invalid(name, bound, "a date such as 2012-09-10, 2012-09 or 2012") from cause
    return np.datetime64(first.ordinal, "us"), np.datetime64(last.ordinal, "us")
