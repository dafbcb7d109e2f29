"""Read a series of rates from a file as its provider wrote it."""

from rateestim.series.reading.curves import read_curves
from rateestim.series.reading.reader import read_columns, read_rates

__all__ = ["read_columns", "read_curves", "read_rates"]
