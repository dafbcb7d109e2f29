"""The four diffusions with an exact normal or lognormal step."""

from rateestim.models.diffusions.gaussian import GaussianDiffusion
from rateestim.models.linear_drift import CONSTANT, REVERTING


class Merton(GaussianDiffusion):
    """Brownian motion with drift: dr = ``mu`` dt + ``sigma`` dW.

    Parameters
    ----------
    transition : {"exact", "euler"}, default "exact"
        For this model the two are the same.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> round(Merton().fit(load_treasury_bills()).params_["sigma"], 2)
    1.74
    """

    _drift = CONSTANT


class GBM(GaussianDiffusion):
    """Geometric Brownian motion: dr = ``mu`` r dt + ``sigma`` r dW.

    Parameters
    ----------
    transition : {"exact", "euler"}, default "exact"
        The lognormal step, or Euler's normal one.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> bool((GBM().fit(load_treasury_bills()).simulate(8, 100, random_state=0) > 0).all())
    True
    """

    _drift = CONSTANT
    _geometric = True


class Vasicek(GaussianDiffusion):
    """The Ornstein-Uhlenbeck process: dr = ``kappa`` (``theta`` − r)dt + ``sigma`` dW.

    The next rate is normal, with mean θ + (r − θ)exp(−κ dt) and variance σ²(1 − exp(−2κ dt))/2κ.
    κ may come out zero or negative, with a warning.

    Parameters
    ----------
    transition : {"exact", "euler"}, default "exact"
        The step above, or Euler's.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> round(Vasicek().fit(load_treasury_bills()).params_["theta"], 2)
    5.02
    """

    _drift = REVERTING


class ExponentialVasicek(GaussianDiffusion):
    """Reversion in logs: dr = ``kappa`` r(``theta`` − log r)dt + ``sigma`` r dW.

    log r is a Vasicek process about θ − σ²/2κ.

    Parameters
    ----------
    transition : {"exact", "euler"}, default "exact"
        The lognormal step, or Euler's normal one.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> ExponentialVasicek().fit(load_treasury_bills()[:"2007"]).results_.params.index.tolist()
    ['kappa', 'theta', 'sigma']
    """

    _drift = REVERTING
    _geometric = True
