"""Read a series of rates from a file as its provider wrote it."""

from rateestim.series.reading.reader import Reading, read_columns, read_rates, read_source

__all__ = ["Reading", "read_columns", "read_rates", "read_source"]
