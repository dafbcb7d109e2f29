"""A real series to try things on."""

import pandas as pd


def load_treasury_bills() -> pd.Series:
    """The quarterly 3-month US Treasury bill rate, 1959 to 2009, in percent.

    It comes from the ``macrodata`` set of statsmodels, which took it from FRED (Federal Reserve
    Bank of St. Louis).

    Examples
    --------
    >>> r = load_treasury_bills()
    >>> len(r), float(r.iloc[0])
    (203, 2.82)
    """
    from statsmodels.datasets import macrodata

    data = macrodata.load_pandas().data
    dates = pd.to_datetime({"year": data["year"], "month": 3 * data["quarter"] - 2, "day": 1})
    return pd.Series(
        data["tbilrate"].to_numpy(), index=pd.DatetimeIndex(dates, name="date"), name="tbilrate"
    )
