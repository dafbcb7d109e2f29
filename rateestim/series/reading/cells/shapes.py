"""Recognise dates and numbers by their shape: their text, with every digit made a 0.

A column of a million cells has a handful of shapes, so each pattern runs a handful of times.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache

from rateestim.series.reading.common.words import MONTH_NUMBERS, fold, letters

ZEROED = str.maketrans("123456789", "0" * 9)
_LONGEST = 64


class Kind(IntEnum):
    """What a cell holds. Dates that look like numbers count as numbers."""

    BLANK = 0
    NO_QUOTE = 1
    NUMBER = 2
    DATE = 3
    WORD = 4


_NO_QUOTE = re.compile(
    r"\.{1,3}|-{1,3}|[*?/]|:[b-fnprsuz]{0,3}|n[./]?[acde]\.?|#n/a.*|#n[av]|#n/[db]|<na>|-?nan|nat|null|none|nil"
    r"|missing|nodata|noquote|notavailable|(bank)?holiday|s/[do]|k\.a\.|н/д|无|休市"
)


@lru_cache(maxsize=4096)
def kind_of_shape(shape: str) -> Kind:
    """What cells of this shape hold."""
    if not shape:
        return Kind.BLANK
    if len(shape) > _LONGEST:
        return Kind.WORD
    if "0" not in shape:
        return Kind.NO_QUOTE if _NO_QUOTE.fullmatch(fold(shape)) else Kind.WORD
    if number_shape(shape):
        return Kind.NUMBER
    return Kind.DATE if date_shape(shape) else Kind.WORD


@dataclass(frozen=True)
class NumberShape:
    """Where a number's digits are, its sign, its possible decimal marks, and if it has a flag."""

    digits: slice
    negative: bool
    marks: str
    flagged: bool


_NUMBER = re.compile(
    r"(?:(?P<bracket>\()|(?P<sign>[-+]) ?)?%?"
    r"(?P<digits>(?P<mantissa>[.,]?0(?:[0.,' ]*0)?[.,]?)(?:[eE][-+]?0{1,3})?)"
    r" ?%?(?(bracket)\)%?|(?(sign)|(?P<minus>-)?))"
    # A statistical office's flag, such as e for estimated; bp would be basis points.
    r"(?P<flag> (?!bps?$)[bdefprsu]{1,3}| ?\([eprEPR]\))?"
)
_MANTISSAS = {
    ".": re.compile(r"0*\.?0*|0{1,3}(?:[,' ]000)+(?:\.0*)?"),
    ",": re.compile(r"0*,?0*|0{1,3}(?:[.' ]000)+(?:,0*)?"),
}


def number_shape(shape: str) -> NumberShape | None:
    """How to read numbers of this shape, if it is the shape of one."""
    match = _NUMBER.fullmatch(shape) if len(shape) <= _LONGEST else None
    if match is None or (match["flag"] and match["mantissa"].isdigit()):  # "7 d" is a maturity
        return None
    marks = "".join(mark for mark, form in _MANTISSAS.items() if form.fullmatch(match["mantissa"]))
    negative = bool(match["bracket"] or match["minus"]) or match["sign"] == "-"
    digits = slice(*match.span("digits"))
    return NumberShape(digits, negative, marks, bool(match["flag"])) if marks else None


@dataclass(frozen=True)
class DateShape:
    """Where a date's fields are, the fields that its words fix, and the period that it names."""

    spans: dict[str, tuple[int, int]]
    fixed: dict[str, int]
    period: str


# The year before each era's first.
_ERAS = {"M": 1867, "T": 1911, "S": 1925, "H": 1988, "R": 2018}
_ERAS |= dict(zip(("明治", "大正", "昭和", "平成", "令和"), _ERAS.values(), strict=True))
_PARTS = {
    "YYYY": "(?P<year>0000)",
    "YY": "'?(?P<year>0000|00)",
    "MM": "(?P<month>00?)",
    "DD": "(?P<day>00?)(?:st|nd|rd|th|er)?",
    "NAME": r"(?P<name>[^\W\d_]{3,10})\.?",
    "ERA": rf"(?P<era>{'|'.join(_ERAS)}) ?(?:(?P<reign>00?)|元)",
    "_": "(?:[-/. ]|[.,] | de )",
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.? |[^\W\d_]+\.?, )?"
_CLOCK = (
    r"(?: ?\([^\W\d_]{1,3}\))?"
    r"(?:(?:[T:_]|,? +)(?P<hour>00?):(?P<minute>00)"
    r"(?::(?P<second>00)(?:[.,](?P<fraction>0{1,6})0*)?)?"
    r" ?(?P<meridiem>[AP]M)? ?(?:Z|UTC|GMT|[A-Z]{1,3}T)?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hours>00):?(?P<zone_minutes>00)?)?)?"
)
_FORMS = {
    "day": (
        r"YYYY_MM_DD\.?",
        r"(?P<left>00?)(?:[-/.]|\. )(?P<right>00?)(?:[-/.]|\. )YY\.?",
        "DD_?NAME_?YY",
        "NAME_?DD_YY",
        "YYYY_?NAME_?DD",
        "YYYY ?[年년] ?MM ?[月월] ?DD ?[日일]?",
        "ERA[-./年]MM[-./月]DD日?",
        "YYYY(?P<month>00)(?P<day>00)(?=.*:)",
    ),
    "week": ("YYYY[- ]?W(?P<week>00?)",),
    "month": (
        "YYYY(?:[-/]|[- ]?M)MM",
        "MM[-/]YYYY",
        "YYYY_?NAME",
        "NAME_?YY",
        "YYYY ?[年년] ?MM ?(?:月份?|월)",
        "ERA年MM月",
    ),
    "quarter": (
        "YYYY[-/:. ]?[QT](?P<quarter>0)",
        "[QT](?P<quarter>0)_?YY",
        "(?P<quarter>0)[QT]_?YY",
        "YYYY年第?(?P<quarter>0)季度?",
    ),
    "half-year": ("YYYY[- ]?[HS](?P<half>0)",),
    "year": ("YYYY[年년]",),
}


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    patterns = []
    for period, forms in _FORMS.items():
        for form in forms:
            pattern = re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], form)
            if period == "day":
                pattern = _WEEKDAY + pattern + _CLOCK
            patterns.append((period, re.compile(pattern, re.IGNORECASE)))
    return patterns


def date_shape(shape: str) -> DateShape | None:
    """How to read dates of this shape, if it is the shape of one."""
    for period, pattern in _patterns() if len(shape) <= _LONGEST else ():
        match = pattern.fullmatch(shape)
        if match is None:
            continue
        found = {name: text for name, text in match.groupdict().items() if text}
        fixed = {"zone_sign": -1 if found.get("sign") == "-" else 1}
        if "name" in found:
            if letters(found["name"]) not in MONTH_NUMBERS:
                continue
            fixed["month"] = MONTH_NUMBERS[letters(found["name"])]
        if "era" in found:
            fixed |= {"era": _ERAS[found["era"].upper()], "reign": 1}
        if "meridiem" in found:
            fixed["meridiem"] = 12 if found["meridiem"].upper() == "PM" else 0
        spans = {name: match.span(name) for name, text in found.items() if text[0] == "0"}
        return DateShape(spans, fixed, period)
    return None
