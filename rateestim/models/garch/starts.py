"""Where the GARCH fits start. On rates these likelihoods have several maxima, far apart."""

from __future__ import annotations

import math

import numpy as np

from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.core.short_rate.steps import Sample
from rateestim.inference.parameters import Values

_JUMP_AND_VARIANCE = ((0.03, 0.1, 0.85), (0.1, 0.5, 0.5), (0.2, 0.5, 0.02), (0.5, 0.2, 0.3))

# Of jump_var_slope. Without a limit, the GARCH variance can shrink for ever as the slope grows.
MOST_JUMP_TO_GARCH = 1e4


def variance_starts(sample: Sample) -> list[Values]:
    """Starts for plain GARCH.

    The maxima differ in their mean: a few large moves decide the least-squares line, while the
    calm days want nearly a random walk.
    """
    const, ar, variance = sample.autoregression
    variance = max(variance, 1e-8 * sample.scale**2)
    starts = [
        (const, ar, 0.05, 0.1, 0.85),
        (0.0, 1.0, 1e-4, 0.06, 0.94),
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
    for intensity, alpha, beta in _JUMP_AND_VARIANCE:
        start = {"const": 0.0, "ar": 1.0, "omega": calm * max(1 - alpha - beta, 1e-3)}
        start |= {"alpha": alpha, "beta": beta, "intensity_const": intensity, "jump_mean": 0.0}
        starts.append(garch | start | {"jump_std": scale * math.sqrt(0.4 / intensity)})
    return starts


def intensity_starts(nested: Values) -> list[Values]:
    """Starts with an autoregressive intensity: the constant one itself, then slow and quick."""
    level = max(nested["intensity_const"], 0.01)
    return [
        nested | {"intensity_ar": 0.0, "intensity_shock": 0.0},
        nested | _intensity(level, 0.99, 0.05),
        nested | _intensity(level, 0.99, 0.1) | _short_memory(nested),
        nested | _intensity(level, 0.6, 0.5) | _long_memory(nested),
    ]


def jump_size_starts(sample: Sample, nested: Values, driver: float, level: float) -> list[Values]:
    """Starts with a jump size that varies: the constant one itself, then ones that are all slope.

    ``driver`` is a typical value of what the slope multiplies, and ``level`` of the intensity.
    """
    flat = nested | {"jump_mean_slope": 0.0, "jump_var_slope": 0.0}
    size, level = max(nested["jump_std"], 0.01 * sample.scale), max(level, 0.01)
    sloped = flat | {"jump_std": 0.1 * size, "jump_var_slope": size**2 / driver}
    # Clusters of large moves can come from the variance or from the jumps: try each.
    steep = {"jump_var_slope": 8 * size**2 / driver, "jump_mean": 0.0}
    variants = [
        (sloped | steep | _long_memory(nested), max(level, 0.3), 0.6, 0.5),
        (sloped | {"const": 0.0, "ar": 1.0}, level, 0.1, 0.05),
        (sloped, level, 0.98, 0.05),
    ]
    moves = "intensity_ar" in nested
    return [flat, sloped | _short_memory(nested)] + [
        start | _intensity(mean, ar * moves, shock * moves) for start, mean, ar, shock in variants
    ]


def variations(sample: Sample, best: Values) -> list[Values]:
    """The best maximum so far, with one part swapped for what other maxima tend to have."""
    if "intensity_const" not in best:
        ar = sample.autoregression.ar
        if abs(best["ar"] - 1) > abs(best["ar"] - ar):
            return [best | {"const": 0.0, "ar": 1.0, "omega": 0.1 * best["omega"]}]
        # Revert to the level of the calmest month, whose small moves weigh most.
        unrest = np.convolve((sample.outcome - sample.rate) ** 2, np.ones(21))[10:-10]
        calm = float(sample.rate[np.argmin(unrest)])
        return [best | {"const": (1 - ar) * calm, "ar": ar, "omega": 0.1 * best["omega"]}]
    # On a log scale, a search cannot climb back from an omega that is as good as zero.
    is_zero = best["omega"] < 1e-9 * sample.scale**2
    starts = [best | {"omega": 1e-5 * sample.scale**2 if is_zero else 1e-3 * best["omega"]}]
    if "intensity_ar" in best:
        level = min(max(best["intensity_const"] / (1 - best["intensity_ar"]), 0.01), 1.0)
        memory = (0.3, 0.1) if best["intensity_ar"] > 0.9 else (0.995, 0.03)
        starts.append(best | _intensity(level, *memory))
        if not best["intensity_shock"]:  # then intensity_ar does nothing, and rounding has set it
            starts += [best | _intensity(level, *pair) for pair in ((0.05, 0.05), (0.9, 0.02))]
        # A variance that only drifts, while jumps make the clusters.
        drifting = {"omega": 1e-4 * sample.scale**2, "alpha": 0.002, "beta": 0.98}
        starts.append(best | drifting | _intensity(max(level, 0.5), 0.85, 0.6))
    return starts


def spike_starts(sample: Sample, best: Values) -> list[Values]:
    """Where many quotes are unchanged: no variance but the jumps', which follows a GARCH."""
    if np.mean(sample.outcome == sample.rate) < MANY_UNCHANGED:
        return []
    tiny = {"omega": 1e-12 * sample.scale**2, "alpha": 0.3 / MOST_JUMP_TO_GARCH}
    start = best | tiny | {"jump_var_slope": MOST_JUMP_TO_GARCH, "jump_std": 0.5 * sample.scale}
    return [start | {"beta": beta} for beta in (0.3, 0.8)]


def _short_memory(nested: Values) -> Values:
    alpha = min(nested["alpha"] + 0.4 * nested["beta"] + 0.05, 0.95)
    return {"alpha": alpha, "beta": 0.003, "omega": 1.5 * nested["omega"]}


def _long_memory(nested: Values) -> Values:
    return {"alpha": 0.01, "beta": 0.8, "omega": 0.1 * nested["omega"]}


def _intensity(level: float, ar: float, shock: float) -> Values:
    return {"intensity_const": level * (1 - ar), "intensity_ar": ar, "intensity_shock": shock}
