"""The model's definition, as a slow filter in logs on a fine grid that leaves nothing out."""

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm


def dense_filter(p, rates, nodes, tick=0.0):
    """Each step's log density, then the filtered and the smoothed (mean of h, chance of high)."""
    shift, kappa, sigma = p.get("vol_shift", 0.0), p["vol_kappa"], p["vol_sigma"]
    low, high = p.get("stay_low", 1.0), p.get("stay_high", 0.0)
    regimes = 2 if "vol_shift" in p else 1
    s, h = np.repeat(range(regimes), len(nodes)), np.tile(nodes, regimes)
    log_width, target = np.log(nodes[1] - nodes[0]), p["vol_mean"] + shift * s
    move = np.log(np.array([[low, 1 - low], [1 - high, high]])[s[:, None], s]) + log_width
    move += norm.logpdf(h, kappa * target + (1 - kappa) * h[:, None], sigma)
    odds = np.array([1 - high, 1 - low]) / (2 - low - high)
    now = (
        np.log(odds[s]) + log_width + norm.logpdf(h, target, sigma / np.sqrt(1 - (1 - kappa) ** 2))
    )
    rates = np.asarray(rates)[:, None]
    seen = norm.logpdf(
        rates[1:],
        rates[:-1] + p["kappa"] * (p["theta"] - rates[:-1]),
        np.sqrt(rates[:-1] ** (2 * p["gamma"]) * np.exp(h) + tick**2 / 6),
    )
    densities, filtered = [], []
    for row in seen:
        joint = logsumexp(now[:, None] + move, axis=0) + row
        densities.append(logsumexp(joint))
        filtered.append(now := joint - densities[-1])
    later = [np.zeros(len(h))]
    for row, density in zip(seen[:0:-1], densities[:0:-1], strict=True):
        later.insert(0, logsumexp(move + row + later[0], axis=1) - density)
    states = np.column_stack([h, s])
    return np.array(densities), np.exp(filtered) @ states, np.exp(np.add(filtered, later)) @ states
