"""Small files, made in memory, and short ways to read them."""

import io

import openpyxl
import pytest

from rateestim.exceptions import ReadError
from rateestim.series.reading import read_rates

DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
RATES = [3.91, -0.25, 4.0]
EXPECTED = dict(zip(DAYS, RATES, strict=True))
BODY = "2024-01-15,3.91\n2024-01-16,-0.25\n2024-01-17,4\n"
PLAIN = "date,rate\n" + BODY


def read(content, column=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_rates(io.BytesIO(data), column, **options)


def as_dict(rates):
    return {str(date).removesuffix(" 00:00:00"): value for date, value in rates.items()}


def refusal(content, column=None, **options):
    with pytest.raises(ReadError) as caught:
        read(content, column, **options)
    return str(caught.value)


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
