"""The words that files use for dates, months and metadata, and how names are compared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence


def fold(text: str) -> str:
    """Text without its case, spaces, hyphens before words, or differences of Unicode form."""
    spaced = re.sub(r"(?<=\w)[-_](?=[^\W\d])", " ", unicodedata.normalize("NFKC", text))
    return "".join(spaced.casefold().split())


def matches(wanted: object, names: Sequence[str]) -> list[int]:
    """Where a name stands: exactly, or failing that, ignoring case and spaces."""
    exact = [i for i, name in enumerate(names) if name == str(wanted)]
    folded = fold(str(wanted))
    return exact or [i for i, name in enumerate(names) if fold(name) == folded]


def by_value(text: str) -> str | float:
    """A number as its value, so that -999 equals ``-999.00``; other text folded."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return fold(text)


def letters(text: str) -> str:
    """Only the letters of a text, in lower case and without accents."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", text).casefold()))


def word(label: str) -> str:
    """A heading as the vocabularies below hold it; empty for a maturity such as ``1 Year``."""
    return "" if any(map(str.isdigit, label)) else letters(label)


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(map(letters, words.split()))


YEAR = _vocabulary("year yr yyyy jahr année año ano anno jaar год 年 年份 年度 연도")
QUARTER = _vocabulary("quarter qtr quartal trimestre 季度")
MONTH = _vocabulary("month mon mm monat mois mes mese maand месяц 月 月份")
DAY = _vocabulary("day dd tag jour dia giorno dag день 日")
DATE = _vocabulary(
    "date dates datum data fecha dato tarih tanggal päivä дата 日期 日付 年月日 基準日 날짜 일자"
)
_TIME = _vocabulary(
    "time datetime timestamp period periode periodo timeperiod zeit zeitraum week dt ds yearmonth "
    "yyyymm yyyymmdd 时间 時間 年月 時点 交易日"
)
_ANY_DATE = DATE | _TIME | YEAR | QUARTER | MONTH | DAY
TITLE = _vocabulary("title titre titel título name seriesname nameoftimeseries 指标名称 系列名称")
METADATA = _vocabulary(
    "unit units unité einheit unidad unidade multiplier unitmultiplier magnitude decimals currency "
    "ticker frequency source type comment description lastupdate periodunit "
    "单位 単位 频率 来源 国家 dezimalstellen"
)
CLOCK = _TIME | YEAR | QUARTER | MONTH | DAY | {"date", "t"}
COUNTER = _vocabulary("index idx id no nr n num row rownames obs step 序号") | CLOCK
VALUE = _vocabulary("value obsvalue")


def names_dates(label: str) -> bool:
    """Whether a heading announces dates, as ``Effective Date`` or ``trade_dt`` does."""
    if len(label) > 60:
        return False
    if word(label) in _ANY_DATE or "日期" in label:
        return True
    parts = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", label))
    return any(letters(part) in DATE - {"data"} or part.lower() == "dt" for part in parts)


def names_value_dates(label: str) -> bool:
    """Whether a heading announces the days on which the rates held."""
    return bool(re.search("value|valeur|valuta|effective|reference|observation", letters(label)))


def names_other_dates(label: str) -> bool:
    """Whether a heading announces when a rate was published or changed, or when it ends."""
    stems = "publi|releas|update|modif|revis|realtime|vintage|download|retriev|maturit|expir|发布"
    return bool(re.search(stems, letters(label)))


_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari январь января",
    "february februar février febrero fevereiro febbraio februari февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt maret март марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maio maggio mei maj май мая",
    "june juni juin junio junho giugno июнь июня",
    "july juli juillet julio julho luglio июль июля",
    "august août agosto augustus augusti agustus август августа",
    "september septembre septiembre setembro settembre сентябрь сентября",
    "october oktober octobre octubre outubro ottobre октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december dezember décembre diciembre dezembro dicembre desember декабрь декабря",
)


def _abbreviations(months: Iterable[str]) -> dict[str, int]:
    """Each start of a month's name, from three letters on, that fits one month only."""
    fits: dict[str, set[int]] = {}
    for number, names in enumerate(months, start=1):
        for name in _vocabulary(names):
            for length in range(3, len(name) + 1):
                fits.setdefault(name[:length], set()).add(number)
    return {start: numbers.pop() for start, numbers in fits.items() if len(numbers) == 1}


MONTH_NUMBERS = _abbreviations(_MONTH_NAMES)
