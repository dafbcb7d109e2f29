"""Simulated short rates, curves and discount factors, for risk and insurance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rateestim.core.short_rate.outlook import MAX_SIMULATED_RATES
from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice, check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.pricing.checks import years
from rateestim.pricing.factory import pricer
from rateestim.pricing.instruments import Pricer
from rateestim.pricing.simulation import Simulating, Walk
from rateestim.series.panels import maturity_label
from rateestim.series.par_yields import check_maturities
from rateestim.series.timing.calendars import as_period

MATURITIES = (1.0, 2.0, 5.0, 10.0, 20.0, 30.0)
_MOST_STEPS, _MOST_PATHS = 100_000, 100_000_000
# A batch of paths has about this many steps in all, whatever their number.
_STEPS_A_BATCH = 1_000_000
_MOST_TEST_TIMES = 30


@dataclass(frozen=True, eq=False)
class Plan:
    """What is to be simulated."""

    source: Any
    times: Array
    maturities: Array
    n_paths: int
    measure: str

    @classmethod
    def of(
        cls, source: Any, horizon: float, n_paths: int, step: Any, maturities: Any, measure: str
    ) -> Plan:
        """Check the arguments of `scenarios`."""
        check_choice("measure", measure, ("risk-neutral", "real-world"))
        if not isinstance(source, Simulating):
            source = pricer(source)
        length = as_period(step).years
        n_steps = math.ceil(float(years("horizon", horizon)) / length - 1e-9)
        times = length * np.arange(check_count("The number of steps", n_steps, 1, _MOST_STEPS) + 1)
        if maturities is None:
            maturities = MATURITIES if isinstance(source, Pricer) else ()
        if np.size(maturities) and not isinstance(source, Pricer):
            raise ParameterError(
                f"{source.name} has no formula for future curves. Leave out the maturities, or use "
                "Vasicek, CIR, Hull-White or a curve model."
            )
        maturities = check_maturities(maturities) if np.size(maturities) else np.empty(0)
        return cls(
            source,
            times.astype(float),
            maturities,
            check_count("n_paths", n_paths, 1, _MOST_PATHS),
            measure,
        )

    def walks(self, random_state: Seed) -> Iterator[Walk]:
        """The paths, a batch at a time."""
        rng, size = make_generator(random_state), max(_STEPS_A_BATCH // len(self.times), 1)
        for first in range(0, self.n_paths, size):
            count = min(size, self.n_paths - first)
            yield self.source._walk(self.times, count, rng, self.measure == "real-world")

    @property
    def is_testable(self) -> bool:
        """Whether there are prices today that the paths must give back."""
        return (
            self.measure == "risk-neutral" and isinstance(self.source, Pricer) and self.n_paths > 1
        )

    def yields(self, states: Array, rows: Any = slice(None)) -> Array:
        """Zero rates by time, path and maturity."""
        if not len(self.maturities):
            return np.empty((*states[rows].shape[:2], 0))
        t, maturities = np.broadcast_arrays(self.times[rows, None], self.maturities)
        log_a, b = self.source._bond_terms(t, t + maturities)
        return np.asarray(states[rows] @ (b.mT / self.maturities) - (log_a / maturities)[:, None])

    def deflated_sums(self, states: Array, discount: Array) -> Array:
        """At each test time and maturity, the sum and the sum of squares of price over today's."""
        rows, maturities = self._tested
        yields = np.insert(self.yields(states, rows), 0, 0.0, axis=-1)
        today = self.source._log_discount(self.times[rows, None] + maturities)
        excess = discount[rows, :, None] * np.exp(-yields * maturities - today[:, None]) - 1
        return np.array([excess.sum(axis=1), (excess**2).sum(axis=1)])

    def martingale_test(self, sums: Array) -> pd.DataFrame:
        """The table of `Scenarios.martingale_test`, from the `deflated_sums` of all paths."""
        (rows, maturities), (mean, square) = self._tested, sums.reshape(2, -1) / self.n_paths
        index = pd.MultiIndex.from_product(
            [self.times[rows], maturities], names=["time", "maturity"]
        )
        today = self.source.bond(np.add.outer(self.times[rows], maturities).ravel())
        error = np.sqrt(np.abs(square - mean**2) / (self.n_paths - 1))
        z = mean / np.maximum(error, 1e-12)
        columns = {"today": today, "simulated": today * (1 + mean), "standard_error": today * error}
        return pd.DataFrame(columns | {"z": z, "passed": np.abs(z) < -ndtri(0.005 / len(z))}, index)

    @property
    def _tested(self) -> tuple[Any, Array]:
        rows = np.linspace(0, len(self.times) - 1, _MOST_TEST_TIMES + 1).round().astype(np.intp)
        return np.unique(rows)[1:], np.append(0.0, self.maturities)


class Scenarios:
    """The result of `scenarios`, in decimals. Arrays have a row for today and for each step.

    Attributes
    ----------
    times, maturities : ndarray
        In years.
    measure : str
    notes : list of str
        What the pricer assumed.
    """

    def __init__(self, plan: Plan, walks: list[Walk]) -> None:
        self._plan, self._walks = plan, walks
        self.times, self.maturities, self.measure = plan.times, plan.maturities, plan.measure
        self.notes: list[str] = plan.source.notes

    def __repr__(self) -> str:
        size = f"{self._plan.n_paths:,} {self.measure} paths to {self.times[-1]:g} years"
        return " ".join([f"<Scenarios of {self._plan.source.name}: {size}>", *self.notes])

    @cached_property
    def short_rate(self) -> Array:
        """The short rate, with a column a path."""
        return np.asarray(self._plan.source._short_rate(self.times, self._states))

    @cached_property
    def discount(self) -> Array:
        """exp(−∫r dt) from today, with a column a path."""
        return np.exp(-np.hstack([walk.integral() for walk in self._walks]))

    @cached_property
    def yields(self) -> Array:
        """Continuously compounded zero rates, by time, path and maturity."""
        return self._plan.yields(self._states)

    def martingale_test(self) -> pd.DataFrame:
        """Whether discounted bond prices average to today's, as risk-neutral ones must.

        Returns
        -------
        DataFrame
            By ``time`` and the bond's remaining ``maturity``: the price ``today``, the
            ``simulated`` mean, its ``standard_error``, ``z``, and whether it ``passed``. A sound
            set fails any row with a chance of at most 1%.
        """
        if not self._plan.is_testable:
            raise ParameterError(
                "A martingale test needs two or more risk-neutral paths, of a model with a formula "
                "for today's prices."
            )
        return self._plan.martingale_test(self._plan.deflated_sums(self._states, self.discount))

    def to_frame(self, first_path: int = 1) -> pd.DataFrame:
        """A row for each path and time: the short rate, the discount factor and the yields."""
        n_paths = self.discount.shape[1]
        columns = {
            "path": np.repeat(np.arange(first_path, first_path + n_paths), len(self.times)),
            "time": np.tile(self.times, n_paths),
            "short_rate": self.short_rate.T.ravel(),
            "discount": self.discount.T.ravel(),
        }
        for maturity, values in zip(self.maturities.tolist(), self.yields.T, strict=True):
            columns[f"yield_{maturity_label(maturity)}"] = values.ravel()
        return pd.DataFrame(columns, copy=False)

    @property
    def _states(self) -> Array:
        return np.hstack([walk.states for walk in self._walks])


def scenarios(
    source: Any,
    horizon: float = 30.0,
    n_paths: int = 1_000,
    *,
    step: Any = "M",
    maturities: Any = None,
    measure: str = "risk-neutral",
    random_state: Seed = 0,
) -> Scenarios:
    """Simulate the short rate, the curve and the discount factor on each path.

    Gaussian models step exactly, discount factors included. CIR's rates step exactly, and are
    integrated month by month. Other models take their own steps, and give no curves.

    Parameters
    ----------
    source : Pricer or fitted model
    horizon : float, default 30
        In years.
    n_paths : int, default 1,000
        For more than fit in memory, use `write_scenarios`.
    step : str or float, default "M"
        ``"B"``, ``"D"``, ``"W"``, ``"M"``, ``"Q"``, ``"Y"``, or years.
    maturities : sequence of float, optional
        Those of each path's curve; by default 1, 2, 5, 10, 20 and 30 years.
    measure : {"risk-neutral", "real-world"}, default "risk-neutral"
    random_state : int or numpy Generator, default 0

    Examples
    --------
    >>> p = pricer("vasicek", r0=0.03, kappa=0.3, theta=0.05, sigma=0.015)
    >>> s = scenarios(p, horizon=10, n_paths=500)
    >>> s.yields.shape, bool(s.martingale_test()["passed"].all())
    ((121, 500, 6), True)
    """
    plan = Plan.of(source, horizon, n_paths, step, maturities, measure)
    if (size := n_paths * len(plan.times) * (3 + len(plan.maturities))) > MAX_SIMULATED_RATES:
        raise InputError(
            f"{size:,} numbers are past the limit of {MAX_SIMULATED_RATES:,}. Ask for fewer, or "
            "stream them to a file with write_scenarios."
        )
    return Scenarios(plan, list(plan.walks(random_state)))
