"""The process dx = (pull − kappa·x)dt + sigma √x dW, with or without the Feller condition."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import exprel

from rateestim.numerics.arrays import Array


def bond_terms(pull: Any, kappa: Any, sigma: Any, time: Any) -> tuple[Any, Any]:
    """Log A and B in E exp(−∫x) = A·exp(−Bx), for real or complex parameters.

    With h = √(κ² + 2σ²), g = (1 − e⁻ʰᵗ)/h and u = g(h − κ)/2, B is g/(1 − u), and log A is
    −(2·pull/σ²)(log(1 − u) + (h − κ)t/2). Since h − κ = 2σ²/(h + κ), σ² cancels.
    """
    h = np.sqrt(kappa**2 + 2 * sigma**2)
    total = np.where(
        np.real(kappa) > 0, h + kappa, 2 * sigma**2 / (h + np.sign(np.real(kappa)) * kappa)
    )
    g = -np.expm1(-h * time) / h
    u = g * sigma**2 / total
    rest = np.where(u.real < 0.5, 1 - u, (total * g / 2 + np.exp(-h * time)))
    is_small = u.real < 1e-3
    series = 1 + u / 2 + u**2 / 3 + u**3 / 4 + u**4 / 5
    stretch = np.where(is_small, series, -np.log(rest) / np.where(is_small, 1, u))
    return 2 * pull / total * (g * stretch - time), g / rest


def draw_square_root(
    x: Array, pull: Any, kappa: Any, sigma: Any, dt: float, rng: np.random.Generator
) -> Array:
    """The exact step: a gamma draw whose shape has a Poisson part."""
    scale = sigma**2 * dt * exprel(-kappa * dt) / 2
    counts = rng.poisson(x * np.exp(-kappa * dt) / scale)
    return np.asarray(scale * rng.gamma(2 * pull / sigma**2 + counts))
