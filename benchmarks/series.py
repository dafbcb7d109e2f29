"""The real series on which forecasts are scored, in three groups."""

import pandas as pd

import rateestim as rs
from benchmarks.data import DATA


def _read(file, column=None, start=None, end=None):
    folder = "" if "/" in file else "data"
    return rs.read_rates(DATA.parent / folder / file, column=column, start=start, end=end)


def _funds(start, end):
    rates = _read("fed_funds_daily.csv", None, start, end)
    return rates[rates.index.day_of_week < 5]


def _yields(file, years, start=None, end=None):
    return rs.read_curves(DATA.parent / "curves" / file)[years].loc[start:end].dropna()


def _monthly(rates):
    return rates.resample("ME").last().dropna()


def headline() -> dict[str, pd.Series]:
    """Eight daily series. They had a say in the forecasters' constants."""
    return {
        "shibor-1d": _read("shibor.csv", "1D"),
        "shibor-1w": _read("shibor.csv", "1W"),
        "shibor-3m": _read("shibor.csv", "3M"),
        "r007": _read("r007.csv", "R007", "2010-01-01"),
        "t-bill": _read("tbill_3m_daily.csv", None, "1996-01-01", "2007-12-31"),
        "eonia": _read("eonia.csv", None, "2007-09-03", "2014-08-27"),
        "eonia-negative": _read("eonia.csv", None, "2011-01-01"),
        "fed-funds": _funds("1995", "2007"),
    }


def tuning() -> dict[str, pd.Series]:
    """More daily series that had a say."""
    return {
        "t-bill-1980s": _read("tbill_3m_daily.csv", None, "1978", "1993"),
        "fed-funds-1970s": _funds("1968", "1982"),
        "pribor": _read("pribor_3m.csv"),
        "shibor-1m": _read("shibor.csv", "1M"),
        "r007-2000s": _read("r007.csv", "R007", "2001", "2009"),
        "eonia-2000s": _read("eonia.csv", None, None, "2007-08-31"),
        "treasury-2y": _yields("us_par_h15.csv", 2, "1990", "2005"),
    }


def tuning_monthly() -> dict[str, pd.Series]:
    """Monthly series that had a say."""
    return {
        "us-1m": _read("irates.csv", "r1"),
        "us-12m": _read("irates.csv", "r12"),
        "fed-funds": _monthly(_funds("1954", "2000")),
        "pribor": _monthly(_read("pribor_3m.csv")),
        "shibor-1w": _monthly(_read("shibor.csv", "1W")),
    }


def held_out() -> dict[str, pd.Series]:
    """Daily series that were set aside before any constant was chosen."""
    return {
        "shibor-2w": _read("shibor.csv", "2W"),
        "shibor-6m": _read("shibor.csv", "6M"),
        "dr007": _read("r007.csv", "DR007"),
        "t-bill-1960s": _read("tbill_3m_daily.csv", None, "1958", "1975"),
        "t-bill-2010s": _read("tbill_3m_daily.csv", None, "2008"),
        "fed-funds-1980s": _funds("1983", "1994"),
        "fed-funds-2010s": _funds("2008", "2023"),
        "sofr": _read("downloads/fred_new_SOFR.xlsx"),
        "estr": _read("downloads/bdf_estr.csv"),
        "treasury-1y": _yields("us_par_h15.csv", 1, "2006"),
    }


def held_out_monthly() -> dict[str, pd.Series]:
    """Monthly series that were set aside."""
    return {
        "t-bill": _monthly(_read("tbill_3m_daily.csv", None, "1975")),
        "eonia": _monthly(_read("eonia.csv")),
        "r007": _monthly(_read("r007.csv", "R007")),
        "treasury-5y": _monthly(_yields("us_par_h15.csv", 5)),
    }
