"""Small files, made in memory, and short ways to read them."""

import io
import struct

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


def old_workbook(cells):
    """An xls file of one sheet, from text and numbers keyed by (row, column)."""

    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(place, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<4HB", *place, 0, len(value), 0) + value.encode())
        return record(0x203, struct.pack("<3Hd", *place, 0, value))

    def entry(name, kind, child, start, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    stream = begin(5) + record(0x85, struct.pack("<IHBB4s", 40, 0, 4, 0, b"Data")) + record(10)
    stream += begin(16) + b"".join(cell(*item) for item in cells.items()) + record(10)
    # A compound file: its header, a sector table, a directory, and eight sectors of the stream.
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    tables = header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff")
    return tables + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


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
