"""Read the sheets of an xlsx or xls workbook."""

from __future__ import annotations

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Grid, Row
from rateestim.series.reading.common import limits
from rateestim.series.reading.common.messages import listing, quoted
from rateestim.series.reading.common.options import Name, option
from rateestim.series.reading.common.words import matches
from rateestim.series.reading.formats.source import other_format, unpacking

_FILLED_CELL = re.compile(rb'\br=["\']([A-Za-z]+)(\d{1,12})["\'][^<>/]{0,200}>')
# A cell beyond column Z or row 999,999. Without one, a sheet is within the limits.
_FAR_CELL = re.compile(rb'r=["\'][A-Za-z](?:[A-Za-z]+\d|\d{7})')

# Exits with 0 or 1 unless the workbook is too wide for an xls file, or takes the process down.
_TRIAL = """
import contextlib, io, sys, python_calamine
with contextlib.suppress(ImportError, ValueError):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
book = python_calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
sys.exit(2 if any(book.get_sheet_by_name(n).width > 256 for n in book.sheet_names) else 0)
"""


def read_sheets(content: bytes, wanted: Sequence[Name]) -> list[Grid]:
    """The wanted sheets; if none is named, the visible ones."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(b"PK"):
        content = _repacked(content)
    else:
        _check_xls(content)
    with _parsing():
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [find_sheet(name, [sheet.name for sheet in sheets]) for name in wanted] or [
        sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible
    ]
    grids, height, cells = [], 0, 0
    for name in dict.fromkeys(names):
        with _parsing():
            sheet = book.get_sheet_by_name(name)
        height, cells = height + sheet.height, cells + sheet.height * sheet.width
        limits.check_extent(rows=height, columns=sheet.width, cells=cells)
        with _parsing():
            rows = sheet.to_python()
        filled = [i for i, row in enumerate(rows) if row.count("") < len(row)]
        kept: list[Row] = [rows[i] for i in filled]
        top = sheet.start[0] if sheet.start else 0
        grids.append(Grid(kept, np.array(filled, dtype=np.int64) + top + 1, sheet=name))
    return grids


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise ReadError(
            f"The file is damaged, locked by a password, or not a workbook ({quoted(error)}). "
            "Open it in a spreadsheet, and save it as CSV or xlsx."
        ) from error


def find_sheet(wanted: Name, names: list[str]) -> str:
    """The sheet that answers to a name, or to a position from 0."""
    if found := matches(wanted, names):
        return names[found[0]]
    if isinstance(wanted, int) and 0 <= wanted < len(names):
        return names[wanted]
    raise ReadError(
        f"The file has no sheet {quoted(wanted)}. Give one of {listing(names)} as "
        f"{option('sheet')}."
    )


def _check_xls(content: bytes) -> None:
    """Try it in another process, since one wrong byte can make calamine exhaust the memory."""
    if not sys.executable or getattr(sys, "frozen", False):
        return
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], input=content, capture_output=True, check=False
        )
    except OSError:  # where no process can be started, sound files should still be read
        return
    if trial.returncode not in (0, 1):
        raise ReadError(
            "The xls workbook is damaged. Download it again, or open it in a spreadsheet and save "
            "it as CSV or xlsx."
        )


def _repacked(content: bytes) -> bytes:
    """An xlsx workbook within the limits, in a plain archive.

    calamine fills the rectangle between a sheet's corners, so the limits come first. It also
    refuses harmless quirks of an archive, such as two times for one member.
    """
    packed = io.BytesIO()
    with unpacking(), zipfile.ZipFile(packed, "w") as copy:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = archive.infolist()
        limits.check_bytes(sum(member.file_size for member in members), "Unpacked, the workbook")
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            raise other_format("an archive or a document, but not an xlsx workbook")
        for name, member in {member.filename: member for member in members}.items():
            with archive.open(member) as file:
                xml = file.read(member.file_size + 1)
            if b"sheetData" in xml and _FAR_CELL.search(xml):
                _check_corner(xml)
            copy.writestr(name, xml)
    return packed.getvalue()


def _check_corner(xml: bytes) -> None:
    height, columns = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        height = max(height, int(cell[2]))
        columns.add(cell[1])
    last = max((name.upper() for name in columns), key=lambda name: (len(name), name), default=b"")
    width = 0
    for letter in last[:7]:  # seven letters are past any limit already
        width = 26 * width + letter - ord("A") + 1
    limits.check_extent(rows=height, columns=width, cells=height * width)
