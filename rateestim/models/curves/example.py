"""A panel to try things on."""

import pandas as pd

from rateestim.models.curves.nelson_siegel import ArbitrageFreeNelsonSiegel

_MATURITIES = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0]
_PARAMETERS = {
    "kappa": [0.0816, 0.2114, 1.233],
    "theta": [0.071, -0.0282, -0.0093],
    "sigma": [0.0051, 0.011, 0.0264],
    "decay": 0.5975,
    "error": 0.0005,
}


def load_example_curves() -> pd.DataFrame:
    """Twenty years of monthly zero yields in percent. They are simulated, not market data.

    The model is `ArbitrageFreeNelsonSiegel`, with the estimates of Christensen, Diebold and
    Rudebusch (2011) for US Treasuries, and errors of 5 basis points.

    Examples
    --------
    >>> load_example_curves().shape
    (240, 9)
    """
    first = pd.DataFrame([[5.0, 5.1, 5.3, 5.6, 5.8, 6.1, 6.3, 6.5, 6.6]], columns=_MATURITIES)
    model = ArbitrageFreeNelsonSiegel(units="percent", dt=1 / 12, fixed=_PARAMETERS).fit(first)
    dates = pd.date_range("2001-01-31", periods=240, freq="ME", name="date")
    yields = model.simulate(len(dates), random_state=0)[:, 0].round(3)
    return pd.DataFrame(yields, dates, pd.Index(_MATURITIES, name="maturity"))
