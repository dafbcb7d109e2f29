"""The fitted steps of a pipeline, seen as one map from the input's scale to the model's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, check_rates
from rateestim.series.maps import Map
from rateestim.series.transformers import foreign
from rateestim.series.transformers.base import RateTransformer
from rateestim.series.transformers.rows import without_gaps
from rateestim.series.transformers.values import ValueTransformer, apply_map


class Chain:
    """The maps of fitted steps. Steps that drop rows add none, so every rate given is mapped."""

    def __init__(self, steps: list[Any]) -> None:
        self.steps = steps
        self._foreign_maps = [
            [] if isinstance(step, RateTransformer) else foreign.maps_of(step) for step in steps
        ]

    def maps(self, dates: pd.DatetimeIndex | None) -> list[Map]:
        """The maps of the rates on ``dates``, in the order in which they apply."""
        return [by for _, by in self._named_maps(dates)]

    def forward(self, rates: Rates) -> Rates:
        """``rates`` on the model's scale."""
        for name, by in self._named_maps(rates.dates):
            rates = apply_map(by, rates, name)
        return rates

    def log_jacobian(self, rates: Rates) -> Array:
        """What each rate adds to a log density on the model's scale."""
        values, total = rates.values, 0 * rates.values
        for by in self.maps(rates.dates):
            values, total = by.forward(values), total + by.log_slope(values)
        return total

    def training_input(self, seen_by_model: Rates) -> Rates:
        """What the steps were fitted to, from the earliest record that is left of it."""
        ours = (n for n, step in enumerate(self.steps) if isinstance(step, RateTransformer))
        first = next(ours, len(self.steps))
        rates = self.steps[first].training_ if first < len(self.steps) else seen_by_model
        maps = [by for _, by in self._named_maps(rates.dates, first)]
        return without_gaps(replace(rates, values=undo(maps, rates.values)))

    def _named_maps(
        self, dates: pd.DatetimeIndex | None, n_steps: int | None = None
    ) -> list[tuple[str, Map]]:
        return [
            (type(step).__name__, by)
            for step, found in zip(self.steps[:n_steps], self._foreign_maps, strict=False)
            for by in ([step._map(dates)] if isinstance(step, ValueTransformer) else found)
        ]


def fit_steps(steps: list[Any], rates: Rates) -> Rates:
    """Fit each step in turn, and return the rows on which the model trains."""
    for step in steps:
        if isinstance(step, RateTransformer):
            given = rates.values if rates.index is None else rates.to_series()
            rates = check_rates(step.fit_transform(given), allow_missing=True)
        else:
            rates = foreign.fit_transform(step, rates)
    return check_rates(rates.to_series())


def undo(maps: list[Map], values: Array) -> Array:
    """``values`` back on the input's scale; their last axis runs over the maps' dates."""
    for by in reversed(maps):
        values = by.inverse(values)
    return values
