"""Particle learning, as two of the papers use it."""

import warnings

import pandas as pd

from benchmarks.markdown import number
from rateestim import ShortRateModel, make_model
from rateestim.exceptions import AccuracyWarning, IdentificationWarning


def learn(name: str, rates: pd.Series, seed: int, renewal: bool = True) -> ShortRateModel:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # log_likelihood marks it instead
        warnings.simplefilter("ignore", IdentificationWarning)  # of estimates that no table uses
        return make_model(name, method="particle", renewal=renewal, random_state=seed).fit(rates)


def log_likelihood(fit: ShortRateModel) -> str:
    """A table's cell, marked ‡ where the fit warned of its own accuracy."""
    warned = any(isinstance(warning, AccuracyWarning) for warning in fit.results_.warnings)
    return number(fit.results_.llf, ",.1f") + (" ‡" if warned else "")
