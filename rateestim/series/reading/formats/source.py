"""Get the bytes of a path, a stream or a small archive, within the limits."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from rateestim.exceptions import ReadError
from rateestim.series.files import as_path
from rateestim.series.reading.common import limits
from rateestim.series.reading.common.messages import listing, quoted
from rateestim.series.reading.common.options import option

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_CHUNK = 1 << 20
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
}


def load(source: Source) -> bytes | str:
    """The content of the source, out of any gzip or zip wrapping; text from a text stream."""
    content = _content(source)
    if isinstance(content, bytes):
        content = _unwrapped(content)
        for signature, kind in _OTHER_FORMATS.items():
            if content.startswith(signature):
                raise other_format(kind)
    if not content:
        raise ReadError("The file is empty (0 bytes). Download or export it again.")
    return content


def other_format(kind: str) -> ReadError:
    """The error for a file of a kind that the reader does not take."""
    return ReadError(f"The file is {kind}. Download or save the table as CSV or xlsx.")


def is_workbook(content: bytes) -> bool:
    """Whether loaded content is xlsx or xls, whatever the file is called."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the many errors of a damaged archive into one."""
    try:
        yield
    except ReadError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise ReadError(
            f"The file is damaged, cut short or locked ({error}). Download or save it again."
        ) from error


def _content(source: Source) -> bytes | str:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ReadError("Nothing is piped to standard input. Pipe a file in, or name one.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _file_content(os.fsdecode(source))
    if not hasattr(source, "read"):
        raise ReadError(
            f"The source must be a path, '-' or an open file, not {type(source).__name__}. Wrap "
            "content in io.BytesIO or io.StringIO."
        )
    try:
        return _drain(source)
    except ReadError:
        raise
    except UnicodeError as error:
        raise ReadError(
            f"The open file cannot decode its text ({error}). Open it in binary mode, or pass its "
            f"path, with {option('encoding')} if need be."
        ) from error
    except (OSError, ValueError) as error:
        raise ReadError(f"Cannot read the open file ({error}). Pass its path.") from error


def _file_content(name: str) -> bytes | str:
    if re.match(r"[a-z][a-z0-9+]+://", name, re.IGNORECASE):
        raise ReadError(f"{quoted(name)} is a URL. Download the file, and give its path.")
    try:
        with as_path(name).open("rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size)
            return _drain(file)
    except ReadError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ReadError(f"Cannot read {quoted(name, 300)}: {cause}. Check the path.") from error


def _drain(stream: Any, what: str = "The file") -> bytes | str:
    """Read in pieces, so that an endless stream stops at the limit."""
    pieces, size = [], 0
    while piece := stream.read(_CHUNK):
        size += len(piece)
        limits.check_bytes(size, what)
        pieces.append(piece)
    return "".join(pieces) if pieces and isinstance(pieces[0], str) else b"".join(pieces)


def _unwrapped(content: bytes) -> bytes:
    with unpacking():
        if content.startswith(b"\x1f\x8b"):
            unpacked = _drain(gzip.GzipFile(fileobj=io.BytesIO(content)), "Unpacked, the file")
            assert isinstance(unpacked, bytes)
            return unpacked
        if content.startswith(b"PK\x03\x04"):
            return _only_member(zipfile.ZipFile(io.BytesIO(content))) or content
    return content


def _only_member(archive: zipfile.ZipFile) -> bytes | None:
    """The one file in a zip archive; None where the archive is an office document."""
    names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
    if {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(names):
        return None
    if len(names) != 1:
        raise ReadError(
            f"The zip archive holds {len(names)} files: {listing(names)}. Unpack it, and name one."
        )
    limits.check_bytes(archive.getinfo(names[0]).file_size, "Unpacked, the file")
    with archive.open(names[0]) as member:
        return member.read(limits.MAX_BYTES)
