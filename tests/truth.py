"""Plausible parameters for every model of the catalogue, and series simulated from them."""

import warnings
from functools import cache

import pandas as pd

from rateestim import make_model
from rateestim.exceptions import SimulationWarning

DT = 1 / 252
START = 3.0

_JUMPS = {"jump_rate": 30.0, "jump_mean": 0.01, "jump_std": 0.08}
_GARCH = {"const": 0.06, "ar": 0.98, "omega": 4e-5, "alpha": 0.1, "beta": 0.7}
_GARCH_1 = _GARCH | {"intensity_const": 0.15, "jump_mean": 0.02, "jump_std": 0.1}
_GARCH_2 = _GARCH_1 | {"intensity_const": 0.02, "intensity_ar": 0.9, "intensity_shock": 0.4}
_SIZE = {"jump_mean": 0.05, "jump_mean_slope": -0.015, "jump_std": 0.06}
_SV = {"kappa": 0.02, "theta": 3.0, "vol_mean": -7.5, "vol_kappa": 0.1, "vol_sigma": 0.4}
_REGIMES = {"vol_mean": -9.0, "vol_kappa": 0.4, "vol_sigma": 0.6, "vol_shift": 3.0}
_MSSV = _SV | _REGIMES | {"stay_low": 0.98, "stay_high": 0.97}
_SCORE_DRIVEN = {"omega": -4.2, "drift": 0.0, "ar1": 0.2, "ar2": -0.1, "pull": 0.1, "pull_far": 0.4}
_SCORE_DRIVEN |= {"anchor": 0.1, "vol_far": 0.8, "nu": 6.0, "skew": 0.05, "skew_gap": 0.3}
_SCORE_DRIVEN |= {"fast_ar": 0.5, "fast_gain": 0.15, "leverage": 0.15}
_SCORE_DRIVEN |= {"slow_ar": 0.985, "slow_gain": 0.05}

TRUTH = {
    "merton": {"mu": 0.2, "sigma": 0.3},
    "gbm": {"mu": 0.05, "sigma": 0.2},
    "vasicek": {"kappa": 8.0, "theta": 3.0, "sigma": 1.0},
    "cir": {"kappa": 8.0, "theta": 3.0, "sigma": 1.2},
    "exponential-vasicek": {"kappa": 8.0, "theta": 1.1, "sigma": 0.6},
    "ckls": {"alpha": 24.0, "beta": -8.0, "sigma": 0.4, "gamma": 1.2},
    "brennan-schwartz": {"alpha": 24.0, "beta": -8.0, "sigma": 0.5},
    "jump-merton": {"mu": 0.1, "sigma": 0.2} | _JUMPS,
    "jump-gbm": {"mu": -0.2, "sigma": 0.15} | _JUMPS,
    "jump-vasicek": {"kappa": 5.0, "theta": 3.0, "sigma": 0.2} | _JUMPS,
    "jump-exponential-vasicek": {"kappa": 5.0, "theta": 1.1, "sigma": 0.08} | _JUMPS,
    "variance-gamma": {"mu": -0.5, "sigma": 0.3, "skew": 0.6, "nu": 0.5 * DT},
    "garch": _GARCH | {"omega": 2e-4, "alpha": 0.2},
    "garch-t": _GARCH | {"omega": 2e-4, "alpha": 0.2, "nu": 6.0},
    "garch-jump-1": _GARCH_1,
    "garch-jump-2": _GARCH_2,
    "garch-jump-3": _GARCH_2 | _SIZE | {"jump_var_slope": 8e-4},
    "garch-jump-4": _GARCH_2 | _SIZE | {"jump_var_slope": 3.0},
    **{f"{level}-sv": _SV for level in ("vasicek", "cir", "bs")},
    **{f"{level}-mssv": _MSSV for level in ("vasicek", "cir", "bs")},
    "score-driven": _SCORE_DRIVEN,
    "ckls-sv": _SV | {"gamma": 1.2},
    "ckls-mssv": _MSSV | {"gamma": 1.2},
}


def true_model(name, **options):
    """The model with every parameter held, about to step from START."""
    return make_model(name, dt=DT, fixed=TRUTH[name], **options).fit([START])


@cache
def simulated(name, n_steps=1500, n_paths=1):
    """Dated paths of the true model, a column each."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", SimulationWarning)
        paths = true_model(name).simulate(n_steps, n_paths, random_state=20)
    return pd.DataFrame(paths, index=pd.bdate_range("2001-01-01", periods=n_steps))


@cache
def fitted(name):
    """A default fit to the first thousand simulated rows. Tests must not change it."""
    return make_model(name).fit(simulated(name)[0][:1000])
