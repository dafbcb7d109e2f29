"""Read maturities from headings such as ``3 Mo``, ``SVENY05``, ``1年`` or a bare ``120``."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from rateestim.exceptions import ReadError
from rateestim.series.reading.common.messages import Messages, listing

UNITS_A_YEAR = {"days": 365, "weeks": 365 / 7, "months": 12, "years": 1}
_SPELLINGS = {
    "days": "d|days?|tage?|jours?|d[ií]as?|天|日",
    "weeks": "w|wks?|weeks?|wochen?|semaines?|semanas?|周|週間?",
    "months": "m|mos?|mths?|mon|months?|monate?n?|mois|mes(?:es?|i)?|[个個ヶヵかカ]?月|개월",
    "years": "y|yrs?|years?|j|jahren?|jahr|ans?|a[ñn]os?|ann[oi]|jaar|år|年|년",
}
_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in _SPELLINGS.items())
_NUMBER = r"(?P<number>\d{1,4}(?:[.,]\d+)?)"
_NUMBER_FIRST = re.compile(rf"(?<!\d){_NUMBER}[-_ ]*(?:{_UNIT})(?![a-z])")
_UNIT_FIRST = re.compile(
    rf"(?:^|[^a-z]|svenp?|riflgfc|acm|threef)(?:{_UNIT})[_ ]?{_NUMBER}(?![\da-z])"
)
_BARE = re.compile(rf"(?P<prefix>\D{{0,20}}?){_NUMBER}")
_OVERNIGHT = re.compile(r"^o/?n$|o/n\b|overnight|隔夜")
_NOT_A_YIELD = re.compile(r"spread|premium|forward|change|volume|^t\d+y")
# Codes that hide their unit: the Bank of Canada's count hundredths of a year, and FRED's years.
_CODES = {r"zc(\d{3,4})yr": 100, r"[dw]?gs(\d\d?)": 1, r"d?tb(\d)(?:ms)?": 12}
_LONGEST_YEARS = 150


def maturities(
    labels: Mapping[int, Sequence[str]], unit: str | None, messages: Messages
) -> dict[int, float]:
    """The maturity in years of each column that has one, given its heading and other labels.

    ``unit`` is that of the headings that are numbers with no unit, if the caller knows it.
    """
    folded = {
        column: [unicodedata.normalize("NFKC", text).casefold().strip() for text in texts]
        for column, texts in labels.items()
    }
    folded = {
        column: texts for column, texts in folded.items() if not _NOT_A_YIELD.search(texts[0])
    }
    stated = {
        column: next(filter(None, map(_stated, texts)), 0) for column, texts in folded.items()
    }
    found = {column: years for column, years in stated.items() if 0 < years <= _LONGEST_YEARS}
    if all(re.fullmatch(r"y_?\d+", folded[column][0]) for column in found):
        found = {}  # the y of y3, y6, y12 may stand for "yield"
    bare = {
        column: match
        for column, texts in folded.items()
        if column not in found and (match := _BARE.fullmatch(texts[0])) and _number(match)
    }
    # Beside R1Y and R7Y, R10 is a maturity and BETA1 is not.
    prefixes = [re.split(r"\d", folded[column][0])[0] for column in found] or [
        prefix for prefix, _ in Counter(match["prefix"] for match in bare.values()).most_common(1)
    ]
    numbers = {column: _number(m) for column, m in bare.items() if m["prefix"] in prefixes}
    if not numbers:
        return found
    names = listing((labels[column][0] for column in numbers), 6)
    if unit is None:
        unit = _likely_unit(list(numbers.values()), max(found.values(), default=0))
        if unit is None:
            raise ReadError(
                f"The headings {names} do not say whether they count days, months or years. Give "
                "maturity_unit= (--maturity-unit), such as 'months'."
            )
        messages.summary.append(f"The headings {names} were taken for {unit}.")
    return found | {column: number / UNITS_A_YEAR[unit] for column, number in numbers.items()}


def _number(match: re.Match[str]) -> float:
    return float(match["number"].replace(",", "."))


def _stated(label: str) -> float:
    """The one maturity that a label states with its unit; 0 if it states none, or several."""
    for code, units_a_year in _CODES.items():
        if match := re.fullmatch(code, label):
            return int(match[1]) / units_a_year
    matches = list(_NUMBER_FIRST.finditer(label)) or list(_UNIT_FIRST.finditer(label))
    terms: list[float] = []
    for previous, match in zip([None, *matches], matches, strict=False):
        unit = next(unit for unit in UNITS_A_YEAR if match[unit])
        joined = (
            previous and previous["years"] and not label[previous.end() : match.start()].strip()
        )
        whole_years = terms.pop() if joined and unit == "months" else 0  # as in 1Y6M
        terms.append(whole_years + _number(match) / UNITS_A_YEAR[unit])
    if not terms and _OVERNIGHT.search(label):
        return 1 / UNITS_A_YEAR["days"]
    return terms[0] if len(set(terms)) == 1 else 0


def _likely_unit(numbers: list[float], longest_stated: float) -> str | None:
    """The unit in which the numbers are maturities that markets quote, if only one is."""
    longest = max(numbers)
    if longest_stated:
        return "years" if longest_stated < min(numbers) and longest <= 100 else None
    if any(abs(number - round(number)) > 0.01 for number in numbers):
        return "years" if longest <= 100 else None
    if all(number % 30 == 0 for number in numbers) or longest > 600:
        return None
    quarterly = all(number % 3 == 0 for number in numbers if number > 3)
    if (quarterly and longest >= 6) or longest in (120, 180, 240, 360):
        return "months"
    return "years" if 5 <= longest <= 50 and longest % 12 else None
