"""Where the GARCH fits start. On rates these likelihoods have several maxima, far apart."""

from __future__ import annotations

import math

import numpy as np

from rateestim.core.parameters import Values
from rateestim.core.steps import Sample
from rateestim.models.garch.recursion import autoregression


def variance_starts(sample: Sample) -> list[Values]:
    """Starts for plain GARCH.

    The maxima differ in their mean: a few large moves decide the least-squares line, while the
    calm days want nearly a random walk.
    """
    const, ar, residuals = autoregression(sample)
    variance = max(float(residuals @ residuals) / len(sample), 1e-8 * sample.scale**2)
    starts = [
        (const, ar, 0.05, 0.1, 0.85),
        (0.0, 1.0, 0.01, 0.2, 0.79),
        (const, ar, 1e-4, 0.4, 0.6),
        (0.0, 1.0, 0.3, 0.5, 0.2),
    ]
    return [
        {"const": const, "ar": ar, "omega": share * variance, "alpha": alpha, "beta": beta}
        for const, ar, share, alpha, beta in starts
    ]


def constant_jump_starts(sample: Sample, garch: Values) -> list[Values]:
    """Starts with a constant intensity: plain GARCH itself, then jumps that take the big moves."""
    scale = sample.scale
    calm = max(float(np.quantile((sample.outcome - sample.rate) ** 2, 0.3)), 1e-6 * scale**2)
    starts = [garch | {"intensity_const": 1e-7, "jump_mean": 0.0, "jump_std": scale}]
    for intensity, alpha, beta in ((0.03, 0.1, 0.85), (0.15, 0.4, 0.5), (0.5, 0.2, 0.3)):
        start = {"const": 0.0, "ar": 1.0, "omega": calm * (1 - alpha - beta)}
        start |= {"alpha": alpha, "beta": beta, "intensity_const": intensity, "jump_mean": 0.0}
        starts.append(garch | start | {"jump_std": scale * math.sqrt(0.4 / intensity)})
    return starts


def intensity_starts(nested: Values) -> list[Values]:
    """Starts with an autoregressive intensity: the constant one itself, then slow and quick."""
    level = nested["intensity_const"]
    return [nested | {"intensity_ar": 0.0, "intensity_shock": 0.0}] + [
        nested | _intensity(max(level, 0.01), ar, shock) for ar, shock in ((0.99, 0.05), (0.7, 0.3))
    ]


def jump_size_starts(sample: Sample, nested: Values, driver: float, level: float) -> list[Values]:
    """Starts with a jump size that varies: the constant one itself, then one that is all slope.

    ``driver`` is a typical value of what the slope multiplies, and ``level`` of the intensity.
    """
    flat = nested | {"jump_mean_slope": 0.0, "jump_var_slope": 0.0}
    size = max(nested["jump_std"], 0.01 * sample.scale)
    sloped = flat | {"jump_std": 0.3 * size, "jump_var_slope": size**2 / driver}
    starts = [flat, sloped]
    if "intensity_ar" in nested:
        starts.append(sloped | _intensity(max(level, 0.01), 0.1, 0.05))
    return starts


def _intensity(level: float, ar: float, shock: float) -> Values:
    return {"intensity_const": level * (1 - ar), "intensity_ar": ar, "intensity_shock": shock}
