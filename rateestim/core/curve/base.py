"""What every estimator of a panel of yields does with its input."""

from __future__ import annotations

import warnings
from typing import Any, ClassVar

import numpy as np

from rateestim.core import storage
from rateestim.core.estimator import Estimator
from rateestim.core.serialising import decode, encode
from rateestim.exceptions import DataWarning, InputError, RateEstimWarning
from rateestim.numerics.arrays import Array
from rateestim.series.panels import Panel, check_panel
from rateestim.series.par_yields import check_maturities
from rateestim.series.units import Units, resolve_units


class PanelEstimator(Estimator):
    """An estimator of dates by maturities.

    Attributes
    ----------
    maturities_ : ndarray
        Those of the training panel, in years.
    units_ : Units
        Those of the yields, and of everything that is returned but the parameters.
    """

    _family: ClassVar[str] = "curve"

    units: str
    units_: Units
    maturities_: Array

    def _checked(self, X: Any, least_maturities: int) -> tuple[Panel, Units]:
        panel = check_panel(X)
        for years in panel.maturities[np.isnan(panel.values).all(axis=0)]:
            raise InputError(f"The {years:g}-year column has no quote at all. Drop it.")
        if len(panel.maturities) < least_maturities:
            raise InputError(
                f"{self._title()} needs at least {least_maturities} maturities, but the panel has "
                f"{len(panel.maturities)}. Add maturities, or use a model with fewer factors."
            )
        return panel, resolve_units(panel.values, self.units)

    def _later(self, X: Any) -> Panel:
        """New yields, at the training maturities."""
        self._require_fit()
        panel = check_panel(X).at(self.maturities_)
        size, last = (np.abs(np.nan_to_num(p.values)).max() for p in (panel, self._training))
        if size > 25 * last or 0 < size < last / 75:
            message = (
                f"These yields reach {size:.3g}, and those of the fit {last:.3g}. Check that they "
                f"are in the same units, {self.units_.name}."
            )
            warnings.warn(message, DataWarning, stacklevel=4)
        return panel

    @property
    def _training(self) -> Panel:
        raise NotImplementedError

    def _wanted(self, maturities: Any) -> Array:
        self._require_fit()
        return self.maturities_ if maturities is None else check_maturities(maturities)

    def _by_maturity(self, panel: Panel, decimals: Array, maturities: Any) -> Any:
        """A frame in the caller's units; a Series if ``maturities`` is one number."""
        frame = panel.frame(decimals / self.units_.scale, self._wanted(maturities))
        return frame.iloc[:, 0] if maturities is not None and not np.ndim(maturities) else frame


def par_warnings(panel: Panel) -> list[RateEstimWarning]:
    """A warning if the yields are par yields."""
    message = (
        "These are par yields, and the model takes them for zero yields. That is fine for a "
        "forecast; for term premia and prices, use read_curves(bootstrap=True) or --bootstrap."
    )
    return [DataWarning(message)] * (panel.kind == "par")


def record_panel(panel: Panel) -> storage.Record:
    """A panel, for a saved file."""
    return storage.record_rates(panel) | {
        "maturities": encode(panel.maturities),
        "kind": panel.kind,
    }


def restore_panel(record: storage.Record) -> Panel:
    """The inverse of `record_panel`."""
    empty = Panel(np.empty(0), maturities=decode(record["maturities"]), kind=record["kind"])
    return empty.holding(storage.restore_rates(record))
