"""What any pricer can do by simulation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rateestim.core.short_rate.outlook import check_paths
from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.pricing.checks import finite, plain, years
from rateestim.series.timing.calendars import as_period


class Price(NamedTuple):
    """A price by simulation, and its Monte Carlo standard error.

    Examples
    --------
    >>> float(Price(0.82, 0.001))
    0.82
    """

    value: Any
    standard_error: Any

    def __float__(self) -> float:
        return float(self.value)

    @classmethod
    def of(cls, present_values: Array) -> Price:
        """The mean over the last axis, which runs over the paths."""
        error = present_values.std(axis=-1, ddof=1) / math.sqrt(present_values.shape[-1])
        return cls(plain(present_values.mean(axis=-1)), plain(error))


class Walk(NamedTuple):
    """Simulated paths, from time 0.

    Attributes
    ----------
    states : ndarray
        By time, path and factor.
    integral : callable
        Returns ∫r dt by time and path. Call it once: it may draw.
    """

    states: Array
    integral: Callable[[], Array]


class Simulating(ABC):
    """A model of the short rate that can draw its paths.

    Attributes
    ----------
    name : str
    params : dict
        The risk-neutral parameters, in decimals and years.
    notes : list of str
        What was assumed or inferred: the units, the time step and the price of risk.
    """

    def __init__(self, name: str, params: dict[str, Any]) -> None:
        self.name, self.params = name, params
        self.notes: list[str] = []

    def __repr__(self) -> str:
        numbers = ", ".join(f"{k}={v:.6g}" for k, v in self.params.items() if not np.ndim(v))
        return " ".join([f"<Pricer {self.name}({numbers})>", *self.notes])

    def payoff(
        self,
        function: Callable[[Array], Any],
        maturity: float,
        *,
        step: Any = "M",
        n_paths: int = 10_000,
        random_state: Seed = 0,
    ) -> Price:
        """The price of a payment at ``maturity`` that depends on the short rate's path.

        Parameters
        ----------
        function : callable
            From the rates, in decimals, with a row for today and for each step and a column a
            path, to each path's payment.
        step : str or float, default "M"
            The longest time between those rows.

        Examples
        --------
        >>> from rateestim import pricer
        >>> p = pricer("vasicek", r0=0.03, kappa=0.3, theta=0.05, sigma=0.015)
        >>> round(p.payoff(lambda r: r.max(axis=0) > 0.06, maturity=5).value, 1)
        0.4
        """
        end = float(years("maturity", maturity))
        times = np.linspace(0, end, max(math.ceil(end / as_period(step).years - 1e-9), 1) + 1)
        check_paths(check_count("n_paths", n_paths, least=2), len(times))
        states, integral = self._walk(times, n_paths, make_generator(random_state), False)
        payments = finite("Each payment", function(self._short_rate(times, states)))
        if payments.shape[-1:] not in ((), (n_paths,)):
            raise ParameterError(f"function must give a payment a path, not {payments.shape}.")
        return Price.of(payments * np.exp(-integral()[-1]))

    @abstractmethod
    def _walk(self, times: Array, n_paths: int, rng: np.random.Generator, real: bool) -> Walk:
        """Paths through ``times``, which start at 0: real-world ones, or risk-neutral."""

    @abstractmethod
    def _short_rate(self, times: Array, states: Array) -> Array:
        """The short rate by time and path."""
