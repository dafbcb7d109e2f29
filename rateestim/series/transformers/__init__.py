"""Steps for a scikit-learn pipeline that keep the dates of a series."""

from rateestim.series.transformers.rows import DropGaps, DropOutliers, Resample
from rateestim.series.transformers.values import (
    ContinuousCompounding,
    HolidayAdjustment,
    Log,
    Rescale,
    Shift,
)

__all__ = [
    "ContinuousCompounding",
    "DropGaps",
    "DropOutliers",
    "HolidayAdjustment",
    "Log",
    "Resample",
    "Rescale",
    "Shift",
]
