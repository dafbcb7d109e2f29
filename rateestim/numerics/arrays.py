"""The array type, and the small array operations that several layers share."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LOG_2PI = math.log(2 * math.pi)


def sorted_quantiles(ordered: Array, levels: Array) -> Array:
    """``np.quantile`` along the last axis of values in order, at a small part of its cost."""
    place = levels * (ordered.shape[-1] - 1)
    below = place.astype(np.intp)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, ordered.shape[-1] - 1)]
    return np.asarray(low + (place - below) * (high - low))


def covariance_root(covariance: Array) -> Array:
    """An R with RR′ = covariance, which may be singular, over the last two axes."""
    if covariance.shape[-1] == 1:
        return np.sqrt(np.abs(covariance))
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(np.abs(variances))[..., None, :])


def shortened(x: float) -> float:
    """``x`` to eight digits, which no machine's rounding reaches."""
    return float(f"{x:.7e}")
