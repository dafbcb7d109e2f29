"""Paths, streams, archives, encodings and limits."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from rateestim.exceptions import ReadError
from rateestim.series.reading import read_rates
from rateestim.series.reading.common import limits
from tests.series.reading.files import BODY, EXPECTED, PLAIN, as_dict, read, refusal, workbook


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_paths_streams_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "利率 [1].xls"  # the content decides, not the name
    path.write_text(PLAIN)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    for source in (path, str(path), "-", io.StringIO("\ufeff" + PLAIN)):
        assert as_dict(read_rates(source)) == EXPECTED


def test_archives():
    assert as_dict(read(gzip.compress(PLAIN.encode()))) == EXPECTED
    assert as_dict(read(zipped({"a.csv": PLAIN, "__MACOSX/._a.csv": "x"}))) == EXPECTED
    assert "'a.csv', 'b.csv'" in refusal(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("absent.csv", "No such file"),
        (".", "Cannot read '.'"),
        ("a\0b", "Cannot read"),
        ("https://example.org/rates.csv", "is a URL"),
        (b"date,rate", "io.BytesIO"),
    ],
)
def test_a_source_that_cannot_be_opened(source, expected):
    with pytest.raises(ReadError, match=expected):
        read_rates(source)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (b" \r\n\r\n", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (bytes(range(256)), "neither text nor"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (PLAIN.encode() * 100 + b"\0\0" + BODY.encode(), "Row 401 holds zero bytes"),
    ],
    ids=range(9),
)
def test_other_content_is_named(content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *(
            (name, "日期,利率 €")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
        ("utf-16-le", "date,rate"),
        ("gbk", "日期,隔夜"),
        ("gbk", "date,上海银行间同业拆放利率"),
        ("shift_jis", "日付,無担保コール"),
        ("shift_jis", "date,10年"),
        ("big5", "日期,隔夜拆款"),
        ("cp949", "날짜,콜금리"),
        ("cp1252", "Date,€STR pondéré"),
        ("cp1252", "Data,Variação"),
        ("cp1252", "Datum,Geldmarktsätze – Größe"),
        ("cp1250", "Datum,Úroková sazba ČNB"),
        ("cp1251", "Дата,Ставка"),
        ("cp1254", "Tarih,Ağırlıklı faiz"),
    ],
)
def test_encodings_are_found(encoding, header):
    rates = read(f"{header}\n{BODY}".encode(encoding))
    assert (as_dict(rates), rates.name) == (EXPECTED, header.split(",")[1])


def test_the_wanted_column_tells_code_pages_apart():
    assert read(f"date,Lhůta\n{BODY}".encode("cp1250"), "lhůta").name == "Lhůta"


def test_a_dash_in_a_code_page_is_a_minus():
    assert as_dict(read(PLAIN.replace("-0.25", "–0.25").encode("cp1252"))) == EXPECTED


def test_a_stray_byte_does_harm_only_among_the_data():
    content = f"Title\n{PLAIN}".encode("utf-8-sig")
    assert as_dict(read(content.replace(b"Title", b"Titl\xe9"))) == EXPECTED
    assert "in row 4, which is not a number" in refusal(content.replace(b"-0.25", b"\x960.25"))


def test_a_given_encoding():
    content = f"date,Ставка\n{BODY}".encode("koi8-r")
    assert read(content, encoding="koi8-r").name == "Ставка"
    assert "Line 1 is not valid utf-8" in refusal(content, encoding="utf-8")
    assert "must name an encoding" in refusal(content, encoding="klingon")


def test_a_large_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ReadError, match="limit of 200 MB"):
        read_rates(tmp_path / "large.csv")


def test_the_size_limit_holds_for_streams_and_once_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    text = PLAIN * 2000
    assert refusal(text).startswith("The file is larger than the limit")
    book = workbook({"Data": [["2024-01-15", 1.5]] * 2000})
    for content in (gzip.compress(text.encode()), zipped({"a.csv": text}), book):
        assert refusal(content).startswith("Unpacked")


def test_too_many_rows_or_columns():
    assert "limit of 5,000,000" in refusal(b"1\n" * 5_000_001)
    assert "limit of 20,000" in refusal(PLAIN + "1," * 20_001)


def test_a_far_cell_does_not_fill_the_memory():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    assert "stray cells far from the table" in refusal(file.getvalue())


def test_a_plain_file_loads_no_library_for_workbooks_or_encodings():
    script = (
        "import sys, rateestim.series.spacing; before = set(sys.modules); "
        "from rateestim.series.reading import read_rates; read_rates('-'); "
        "print({'python_calamine', 'charset_normalizer', 'numba'} & (set(sys.modules) - before))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=PLAIN, capture_output=True, text=True
    )
    assert run.stdout == "set()\n", run.stderr
