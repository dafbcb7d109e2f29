"""The forecaster that we recommend."""

from __future__ import annotations

import warnings
from typing import Any

from rateestim.exceptions import RateEstimWarning
from rateestim.forecasters.base import Request
from rateestim.forecasters.labels import labelled_models
from rateestim.forecasters.pool import Pool
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates
from rateestim.series.timing.clock import Clock

# Each member's prior weight by horizon, and the moves of the rate that it needs.
_MEMBERS = {
    "history": ({1: 0.1}, 0),
    "direct": ({1: 0.6, 5: 0.75, 20: 0.9}, 30),
    "score-driven": ({1: 0.3, 5: 0.15, 20: 0.0}, 400),
}


class AutoForecaster(Pool):
    """The `Pool` that suits a series, with no options to set.

    It always has `History`. It adds `Direct` if the rate has moved 30 times and, for the first
    three weeks of a daily or undated series, `ScoreDriven` if it has moved 400 times. `summary`
    says what it used, and how well that did in the training sample.

    Parameters
    ----------
    horizon : int, default 60
        The furthest step to prepare for. Asked for more, it still answers.
    random_state : int or numpy Generator, optional
        The seed of simulations.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> list(AutoForecaster().fit(load_treasury_bills()).members_)
    ['history', 'direct']
    """

    def __init__(self, horizon: int = 60, *, random_state: Seed = None) -> None:
        self.horizon = horizon
        self.random_state = random_state

    def _candidates(self, rates: Rates, clock: Clock) -> tuple[dict[str, Any], Any]:
        moves = len(rates) - 1 - rates.n_unchanged
        names = [name for name, (_, least) in _MEMBERS.items() if moves >= least]
        if clock.spacing is not None and clock.spacing.typical_days > 3:
            names = names[:2]
        return labelled_models(names, "any"), [_MEMBERS[name][0] for name in names]

    # The members' warnings are about options that the caller cannot set.

    def _try(self, member: Any, rates: Rates, origins: Any, horizons: list[int]) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)
            return super()._try(member, rates, origins, horizons)

    def _ask(self, member: Any, request: Request, levels: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)
            return super()._ask(member, request, levels)
