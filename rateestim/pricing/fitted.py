"""Prices from a fitted short-rate model that has no formula for them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.outlook import check_paths
from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.pricing.checks import decimal, finite, together, years
from rateestim.pricing.instruments import Exchange
from rateestim.pricing.simulation import Price, Simulating, Walk
from rateestim.series.par_yields import COUPON_PERIOD
from rateestim.series.timing.schedule import MAX_STEPS, Schedule
from rateestim.series.transformers.chain import undo

_OPTIONS = ("bond_option", "cap", "floor", "swaption")


class SimulatedPricer(Simulating):
    """A fitted model's own steps, with each lowered by the price of risk times its width and √dt.

    Paths are limited as the model's forecasts are, and discounted by the trapezoid rule.

    Parameters
    ----------
    scale, dt : float
        What turns the model's rates into decimals, and the years in one of its steps.
    """

    def __init__(
        self,
        model: DensityModel,
        scale: float,
        dt: float,
        price_of_risk: float,
        n_paths: int,
        seed: Seed,
    ) -> None:
        super().__init__(model._label(), {"price_of_risk": price_of_risk})
        self._model, self._scale, self._dt = model.__copy__(), scale, dt
        self._n_paths, self._seed = check_count("n_paths", n_paths, least=2), seed

    def bond(self, maturity: Any) -> Price:
        """Today's price of 1 paid at ``maturity``."""
        return Price.of(self._discounts(years("maturity", maturity)))

    def coupon_bond(self, maturity: Any, coupon: Any, period: Any = COUPON_PERIOD) -> Price:
        """Today's price of ``coupon`` a year, paid each ``period``, and of 1 at the end."""
        terms = together(
            years("maturity", maturity), finite("period", period), decimal("coupon", coupon)
        )
        _, times, flows = Exchange.swap(0 * terms[0], *terms)
        values = (flows[..., None] * self._discounts(times)).sum(axis=1)
        return Price.of(values.reshape(*terms[0].shape, -1))

    def __getattr__(self, name: str) -> Any:
        if name in _OPTIONS:
            raise ParameterError(
                f"{self.name} has no formula for future bond prices, so none for a {name}. Use "
                "payoff for an option on the short rate, or Vasicek, CIR or Hull-White."
            )
        raise AttributeError(name)

    def _discounts(self, maturities: Array) -> Array:
        times, rows = np.unique(np.append(0, maturities), return_inverse=True)
        check_paths(self._n_paths, maturities.size)
        walk = self._walk(times, self._n_paths, make_generator(self._seed), real=False)
        return np.exp(-walk.integral()[rows[1:]]).reshape(*maturities.shape, -1)

    def _walk(self, times: Array, n_paths: int, rng: np.random.Generator, real: bool) -> Walk:
        model, gaps = self._model, np.diff(times)
        if model._last_step.continuous_time:
            counts = np.ceil(gaps / self._dt - 1e-6).astype(np.intp)
            shares = gaps / self._dt / np.maximum(counts, 1)
        else:  # the nearest whole number of its steps
            counts, shares = np.diff(np.rint(times / self._dt)).astype(np.intp), np.ones(len(gaps))
        n_steps = check_count("The number of steps", int(counts.sum()), 0, MAX_STEPS)
        lengths = np.append(np.repeat(shares, counts), 1.0) * model.dt_
        last = None if model.last_.dates is None else model.last_.dates[-1]
        outlook = model._outlook(
            Schedule(model.clock_, last, lengths, np.array([n_steps])), None, True, False
        )
        [paths] = groups = outlook._start(n_paths, rng)
        states, total = np.empty((len(times), n_paths, 1)), np.zeros((len(times), n_paths))
        rates = states[0, :, 0] = self._scale * undo(outlook.maps, paths.rates)
        price = 0.0 if real else self.params["price_of_risk"]
        for t, (gap, count, share) in enumerate(zip(gaps, counts, shares, strict=True), 1):
            total[t] = total[t - 1] + rates * gap * (count == 0)
            for _ in range(count):
                fall = (
                    price
                    and price * math.sqrt(share * self._dt) * paths.law().centre_and_width()[1]
                )
                paths.advance()
                paths.shift(-fall)
                rates, before = self._scale * undo(outlook.maps, paths.rates), rates
                total[t] += (rates + before) * (gap / count / 2)
            states[t, :, 0] = rates
        outlook._report(groups)
        return Walk(states, lambda: total)

    def _short_rate(self, times: Array, states: Array) -> Array:
        return states[..., 0]
