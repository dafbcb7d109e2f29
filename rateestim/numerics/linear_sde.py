"""The exact step of dx = Ax dt + noise, for any A: singular, stiff or complex."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


def exact_step(rates: Any, covariance: Any, time: Any) -> tuple[Any, Any]:
    """M = exp(A·time), and the covariance ∫₀^time M(s)·``covariance``·M(s)′ ds of the noise.

    Both are summed as series over a short time, which is then doubled. Nothing is divided by A, so
    a rate of zero loses no digits. Any axes in front of the matrices broadcast with ``time``.

    Examples
    --------
    >>> [round(part.item(), 6) for part in exact_step(np.array([[-0.5]]), np.eye(1), 1.0)]
    [0.606531, 0.632121]
    """
    time = np.asarray(time)[..., None, None]
    size = float(np.abs(rates.real).sum(axis=-1).max() * time.max(initial=0.0))
    doublings = math.ceil(math.log2(8 * size)) if 0.125 < size < math.inf else 0
    short, noise = rates * (time / 2**doublings), covariance * (time / 2**doublings)
    matrix, power, term = np.eye(rates.shape[-1]) + short, short, noise
    for k in range(2, 13):
        power, term = power @ short / k, short @ term / k
        term = term + term.mT
        matrix, noise = matrix + power, noise + term
    for _ in range(doublings):
        matrix, noise = matrix @ matrix, noise + matrix @ noise @ matrix.mT
    return matrix, noise


def with_integral(constant: Any, kappa: Any, weights: Any) -> Any:
    """The A of (x, ∫``weights``·x dt, 1), where x has the drift ``constant`` − ``kappa``·x."""
    n = len(weights)
    rates = np.zeros((n + 2, n + 2))
    rates[:n, :n], rates[:n, -1], rates[n, :n] = -kappa, constant, weights
    return rates
