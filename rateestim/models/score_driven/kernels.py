"""The score-driven recursion, and its derivatives carried forward beside it."""

import math

import numpy as np

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel

# A point has these, then a coefficient in the location for each regressor, then one in the scale.
NAMES = (
    *("omega", "drift", "ar1", "ar2", "pull", "pull_far", "anchor", "vol_far", "nu", "skew"),
    *("skew_gap", "fast_ar", "fast_gain", "leverage", "slow_ar", "slow_gain"),
)
STATES = ("last_change", "earlier_change", "gap", "fast_scale", "slow_scale")
NU = NAMES.index("nu")


@kernel
def run(
    p: Array, change: Array, exog: Array, rounding: float, start: Array, n_slopes: int
) -> tuple[Array, Array, Array]:
    """Each row's log density less the t's constant, its first ``n_slopes`` scores, and the states.

    A name that ends in an underscore is a derivative by the parameter of the inner loop.
    """
    omega, drift, ar1, ar2, pull, pull_far = p[0], p[1], p[2], p[3], p[4], p[5]
    anchor, vol_far, nu, skew, skew_gap = p[6], p[7], p[8], p[9], p[10]
    fast_ar, fast_gain, leverage, slow_ar, slow_gain = p[11], p[12], p[13], p[14], p[15]
    n, k = exog.shape
    rows, scores, states = np.empty(n), np.empty((n, n_slopes)), np.empty((n + 1, 5))
    # The derivatives of the states; and of the parameters, then the two sums of regressors.
    carried, own = np.zeros((5, n_slopes)), np.zeros((18, len(p)))
    for i in range(16):
        own[i, i] = 1.0
    d1, d2, gap, l1, l2 = start[0], start[1], start[2], start[3], start[4]
    for t in range(n + 1):
        states[t, 0], states[t, 1], states[t, 2], states[t, 3], states[t, 4] = d1, d2, gap, l1, l2
        if t == n:
            break
        trend, log_scale, move = drift, omega + l1 + l2, change[t]
        for i in range(k):
            own[16, 16 + i] = own[17, 16 + k + i] = exog[t, i]
            trend += p[16 + i] * exog[t, i]
            log_scale += p[16 + k + i] * exog[t, i]
        slow = math.exp(omega + l2)
        z = gap / slow
        soft = 1 / math.sqrt(100 + z * z)
        tilt = z * soft
        far = tilt * tilt
        strength = pull + (1 - pull) * pull_far * far
        square = math.exp(2 * (log_scale + vol_far * far))
        precision = 1 / (square + rounding)
        root, share = math.sqrt(precision), square * precision
        e = (move - slow * trend - ar1 * d1 - ar2 * d2 + strength * gap) * root
        xi = math.exp(skew + skew_gap * tilt)
        side, stretch = (1.0, 1 / (xi * xi)) if e > 0 else (-1.0, xi * xi)
        w = e * e * stretch
        tail, weight = math.log1p(w / nu), (nu + 1) / (nu + w)
        rows[t] = math.log(2 * root / (xi + 1 / xi)) - (nu + 1) / 2 * tail
        u, lean = (weight * w - 1) * share, 1 / math.sqrt(1 + e * e)
        damping = 1 / math.sqrt(1 + move * move * precision / 25)

        by_log_xi, by_nu = (1 - xi * xi) / (1 + xi * xi), (weight * w / nu - tail) / 2
        u_by_w, u_by_nu = share * weight * nu / (nu + w), share * w * (w - 1) / (nu + w) ** 2
        d1_by_log_v, per_slow = move**3 * precision / 50 * damping**3, 1 / slow
        for j in range(n_slopes):
            d1_, d2_, gap_ = carried[0, j], carried[1, j], carried[2, j]
            l1_, l2_ = carried[3, j], carried[4, j]
            log_slow_ = own[0, j] + l2_
            tilt_ = 100 * soft**3 * (gap_ * per_slow - z * log_slow_)
            far_ = 2 * tilt * tilt_
            strength_ = (1 - pull_far * far) * own[4, j]
            strength_ += (1 - pull) * (far * own[5, j] + pull_far * far_)
            location_ = slow * (trend * log_slow_ + own[1, j] + own[16, j])
            location_ += ar1 * d1_ + d1 * own[2, j] + ar2 * d2_ + d2 * own[3, j]
            location_ -= strength * gap_ + gap * strength_
            log_square_ = 2 * (log_slow_ + l1_ + own[17, j] + vol_far * far_ + far * own[7, j])
            log_v_ = share * log_square_
            e_ = -location_ * root - 0.5 * e * log_v_
            log_xi_ = own[9, j] + tilt * own[10, j] + skew_gap * tilt_
            w_ = 2 * (e * stretch * e_ - side * w * log_xi_)
            scores[t, j] = by_log_xi * log_xi_ + by_nu * own[8, j] - 0.5 * (log_v_ + weight * w_)
            u_ = u_by_w * w_ + u_by_nu * own[8, j] + u * (log_square_ - log_v_)
            carried[0, j], carried[1, j] = d1_by_log_v * log_v_, d1_
            carried[2, j] = (1 - anchor) * gap_ - (gap + move) * own[6, j]
            l1_ = fast_ar * l1_ + l1 * own[11, j] + fast_gain * u_ + u * own[12, j]
            carried[3, j] = l1_ + leverage * lean**3 * e_ + e * lean * own[13, j]
            carried[4, j] = slow_ar * l2_ + l2 * own[14, j] + slow_gain * u_ + u * own[15, j]

        d1, d2, gap = move * damping, d1, (1 - anchor) * (gap + move)
        l1, l2 = fast_ar * l1 + fast_gain * u + leverage * e * lean, slow_ar * l2 + slow_gain * u
    return rows, scores, states
