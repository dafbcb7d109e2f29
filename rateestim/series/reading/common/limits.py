"""The most that the reader takes, set far above any real series."""

from rateestim.exceptions import ReadError

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000


def check_bytes(size: int, what: str = "The file") -> None:
    """Refuse more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise ReadError(
            f"{what} is larger than the limit of {MAX_BYTES / 1e6:g} MB. Export fewer rows or "
            "columns."
        )


def check_extent(*, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ReadError(
                f"The file spans more {unit} than the limit of {limit:,}. Export fewer rows or "
                "columns, and delete any stray cells far from the table."
            )
