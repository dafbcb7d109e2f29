"""How Gaussian factors move, and factors found by regression, from which the fits start."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

from rateestim.core.curve.layout import LEAST_ERROR, Arrays
from rateestim.exceptions import InputError
from rateestim.inference.kalman.system import State, Transition
from rateestim.inference.parameters import Parameter
from rateestim.numerics.arrays import Array
from rateestim.numerics.linear_sde import exact_step

SPEED = Parameter("kappa", lower=0, search="log", floor=1e-4, ceiling=1e3)


def mean_decay(x: Any) -> Any:
    """(1 − e⁻ˣ)/x, the mean of e⁻ᵘ from 0 to x."""
    return -np.expm1(-x) / x


def diagonal(matrix: Any) -> Any:
    """The diagonal of a matrix, or of each of several."""
    return matrix.diagonal(axis1=-2, axis2=-1)


def autoregression(ar: Any, theta: Any, noise: Any, correlated: bool) -> Transition:
    """x′ = theta + ar·(x − theta) + noise. The stationary covariance V is ar·V·ar′ + noise."""
    constant, n = theta - (ar @ theta[..., None])[..., 0], ar.shape[-1]
    if not correlated:
        return Transition(constant, ar, noise, State(theta, noise / (1 - ar * ar)))
    square = (ar[..., :, None, :, None] * ar[..., None, :, None, :]).reshape(
        *ar.shape[:-2], n * n, -1
    )
    try:
        spread = np.linalg.solve(np.eye(n * n) - square, noise.reshape(*ar.shape[:-2], -1, 1))
    except np.linalg.LinAlgError:  # a unit root
        spread = noise * np.nan
    return Transition(constant, ar, noise, State(theta, spread.reshape(ar.shape)))


def ornstein_uhlenbeck(p: Arrays, dt: float, correlated: bool) -> Transition:
    """The exact step of dx = kappa(theta − x)dt + sigma dW."""
    if correlated:
        ar, noise = exact_step(-p["kappa"], p["sigma"] @ p["sigma"].mT, dt)
    else:
        speeds = diagonal(p["kappa"])[..., None] * dt
        ar, noise = (
            np.exp(-speeds) * np.eye(speeds.shape[-2]),
            p["sigma"] ** 2 * dt * mean_decay(2 * speeds),
        )
    return autoregression(ar, p["theta"], noise, correlated)


def regress_dates(y: Array, loadings: Array, weights: Any = 1.0) -> Array:
    """Each date's factors by weighted least squares; NaN where it has too few quotes."""
    n, weights = loadings.shape[1], np.isfinite(y) * weights
    products = (loadings[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
    normal = (weights @ products).reshape(-1, n, n)
    is_known = np.isfinite(y).sum(axis=1) >= n
    normal[~is_known] = np.eye(n)
    normal *= 1 + 1e-14 * np.eye(n)
    factors = np.linalg.solve(normal, ((weights * np.nan_to_num(y)) @ loadings)[..., None])[..., 0]
    return np.where(is_known[:, None], factors, np.nan)


def regress_steps(factors: Array, correlated: bool) -> tuple[Array, Array, Array]:
    """The least-squares ``ar``, constant and noise of factors that may have gaps."""
    usable = np.isfinite(factors[1:, 0] + factors[:-1, 0])
    before, after = factors[:-1][usable], factors[1:][usable]
    if len(before) < 3:
        raise InputError(
            f"Too few dates in a row have the {factors.shape[1]} quotes that the factors need. Add "
            "maturities, or use a model with fewer factors."
        )
    x, y = before - before.mean(axis=0), after - after.mean(axis=0)
    kept = 1.0 if correlated else np.eye(x.shape[1])
    ar = np.linalg.lstsq(kept * (x.T @ x), kept * (x.T @ y))[0].T
    shocks = y - x @ ar.T
    noise = kept * (shocks.T @ shocks) / len(x) + 1e-12 * np.eye(len(ar))
    return ar, after.mean(axis=0) - ar @ before.mean(axis=0), noise


def independent_start(y: Array, loadings: Array, weights: Any, dt: float) -> Arrays:
    """``ar``, ``kappa``, ``theta``, ``sigma`` per step, and ``error``, from two regressions."""
    factors = regress_dates(y, loadings, weights)
    ar, _, noise = regress_steps(factors, correlated=False)
    ar = np.clip(ar.diagonal(), np.exp(-3 * min(dt, 1)), np.exp(-0.02 * min(dt, 1)))
    errors = root_mean_squares(y - factors @ loadings.T)
    return {
        "ar": ar,
        "kappa": -np.log(ar) / dt,
        "theta": np.nanmean(factors, axis=0),
        "sigma": np.sqrt(noise.diagonal()),
        "error": np.maximum(errors, max(0.1 * np.median(errors), 2 * LEAST_ERROR)),
    }


def root_mean_squares(misses: Array) -> Array:
    """Each column's, without its gaps."""
    return np.asarray(
        np.sqrt(np.nansum(misses**2, axis=0) / np.maximum(np.isfinite(misses).sum(axis=0), 1))
    )


def emphases(n_maturities: int, n_factors: int) -> list[Array]:
    """Weights for `regress_dates`: equal ones, and then each way to favour a maturity a factor."""
    spread = np.linspace(0.08, 0.92, {1: 8, 2: 5, 3: 4}[n_factors]) * (n_maturities - 1)
    favoured = combinations(np.unique(spread.round()), n_factors)
    return [1 + 100.0 * np.isin(np.arange(n_maturities), some) for some in [(), *favoured]]
