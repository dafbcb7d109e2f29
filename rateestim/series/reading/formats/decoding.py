"""Turn bytes into text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.shapes import ZEROED
from rateestim.series.reading.common.messages import Messages
from rateestim.series.reading.common.options import option
from rateestim.series.reading.common.words import fold

# The UTF-32 marks come first, since one of them begins like a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Statistics say little about a header of ten characters, but these words say a lot.
_TELLING_WORDS = {
    "cp1252": "",
    "gb18030": "日期 利率 时间 指标 数据 隔夜 单位 收盘 0年 －0 0％",
    "cp932": "日付 金利 基準 年月 系列 単位 データ 利回 0年 －0 0％",
    "cp950": "日期 利率 時間 資料 年月 0年",
    "cp949": "날짜 일자 금리 단위 0년",
    "cp1251": "дата ставка значение",
    "cp1250": "sazba oprocentowanie wartość",
    "cp1254": "tarih",
    "cp1253": "ημερομηνία επιτόκιο",
    "cp1255": "תאריך",
    "cp1256": "تاريخ",
    "cp874": "วันที่",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(content: bytes, encoding: str | None, names: Sequence[str], messages: Messages) -> str:
    """Decode a file; ``names``, which the caller expects in it, help to tell code pages apart."""
    if encoding is None and content.startswith(codecs.BOM_UTF8) and not _decodes(content, "utf-8"):
        # Safe, since a date or a number with a replaced byte in it is refused later.
        messages.summary.append("Bytes that are not valid UTF-8 were replaced.")
        return content.decode(errors="replace")
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        _require_text(content[:4096].decode("latin-1").rstrip("\0"))
        try:
            return content.decode()
        except UnicodeDecodeError:
            encoding = _code_page(content, names)
            messages.summary.append(f"The text was decoded as {encoding}.")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ReadError(
            f"Line {line} is not valid {encoding}. Name the file's encoding with "
            f"{option('encoding')}."
        ) from error
    except (LookupError, ValueError) as error:
        raise ReadError(
            f"{option('encoding')} must name an encoding such as 'gbk' or 'cp1252', not "
            f"{encoding!r}."
        ) from error
    _require_text(text[:4096].rstrip("\0"))
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 leave every other byte zero.
    even, odd = content[0:4096:2], content[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _require_text(start: str) -> None:
    if len(_CONTROLS.findall(start)) > len(start) / 100:
        raise ReadError(
            "The file is neither text nor an Excel workbook. Save the table as CSV or xlsx, or, "
            f"if it is text, give {option('encoding')}."
        )


def _code_page(content: bytes, names: Sequence[str]) -> str:
    ends = content[:50_000].splitlines()[:-1] + content[-50_000:].splitlines()[1:]
    sample = b"\n".join([line for line in ends if not line.isascii()][:100]) or content[:50_000]
    texts = {
        encoding: sample.decode(encoding).lower().translate(ZEROED)
        for encoding in _TELLING_WORDS
        if _decodes(sample, encoding) and _decodes(content, encoding)
    }
    wanted = [fold(name.translate(ZEROED)) for name in names if not name.isascii()]
    for encoding, text in texts.items():
        if any(name in fold(text) for name in wanted):
            return encoding
    for encoding, text in texts.items():
        if any(word in text for word in _TELLING_WORDS[encoding].split()):
            return encoding
    # Western text has its accents one or two at a time; other scripts come in runs.
    if "cp1252" in texts and not re.search(rb"[\x80-\xff]{3}|[\x80-\x9f].[\x80-\x9f]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    if best is None:
        raise ReadError(
            f"The file is not UTF-8, and its encoding is unclear. Name it with "
            f"{option('encoding')}, for example 'gbk', 'shift_jis' or 'cp1252'."
        )
    return best.encoding


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
