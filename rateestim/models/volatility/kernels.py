"""The quadrature filter: its forward pass, its backward pass, and each row's derivatives.

Only a *window* of the grid holds any probability at one time, so a step costs the same however
wide the grid is. Windows are whole blocks of `WIDTH` nodes.
"""

from typing import NamedTuple

from rateestim.models.volatility.band import Band, Integers, clamp, gather
from rateestim.models.volatility.grid import Chain
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import WIDTH, Vector, filled, load, sqrt, store, total
from rateestim.numerics.simd_functions import exp

# Added to every probability, so that a move beyond the grid's reach still has a density.
_FLOOR = 1e-280

LOW, HIGH, ORIGIN, FIRST, LAST = range(5)
# The numbers of the grid and the chain by which the log-likelihood is differentiated.
SPACING, PERSISTENCE, LIFT, DEVIATION, STAY_LOW, STAY_HIGH = range(6)


class Observations(NamedTuple):
    """At node x, step t's ``residual`` has the variance ``level``·growth(x) + ``rounding``."""

    residual: Array
    level: Array
    rounding: float


class Trail(NamedTuple):
    """What a forward pass leaves behind. Row 0 is the start, and row t + 1 is step t.

    Attributes
    ----------
    windows : ndarray of shape (steps + 1, 5)
        The filtered window, LOW to HIGH; the ORIGIN at which the row's node 0 would be in
        ``weights``; and the predictive window, FIRST to LAST.
    weights : ndarray
        The predictive windows end to end. One row a regime has the probabilities, and the last has
        the ratio that turns them into filtered ones.
    """

    windows: Integers
    weights: Array


@inlined
def _filtered(trail: Trail, row: int, regime: int, j: int) -> Vector:
    at, weights = trail.windows[row, ORIGIN] + j, trail.weights
    return load(weights, (regime, at)) * load(weights, (len(weights) - 1, at))


@inlined
def _switch(chain: Chain, trail: Trail, row: int, j: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Each regime's filtered probabilities, then those after the regime has had its move."""
    low = _filtered(trail, row, 0, j)
    high = _filtered(trail, row, 1, j) if chain.regimes == 2 else filled(0.0)
    to_low = chain.stay_low * low + (1 - chain.stay_high) * high
    return low, high, to_low, (1 - chain.stay_low) * low + chain.stay_high * high


@inlined
def _density_slopes(chain: Chain, data: Observations, t: int, j: int) -> tuple[Vector, Vector]:
    """The derivatives of the log density by the residual and by the log variance."""
    variance = data.level[t] * load(chain.growth, (j,))
    precision = 1 / (variance + data.rounding)
    by_residual = -data.residual[t] * precision
    return by_residual, -0.5 * (by_residual * data.residual[t] + 1) * (variance * precision)


@compact_kernel
def forward(
    chain: Chain, band: Band, data: Observations, trail: Trail, work: Array, out: Array
) -> bool:
    """Filter from row 0 of ``trail``; False if its ``weights`` are too short.

    Step t's density is out[0, t]·exp(out[1, t])/√2π. Rows 2 and 3 get the filtered mean of x and
    probability of the high regime, and row 4 the mean ratio of filtered to predictive probability.
    ``work`` holds what each node sends to either regime, and in row 2 its weight after the step.
    """
    windows, weights, nodes, regimes = trail.windows, trail.weights, chain.nodes, chain.regimes
    for t in range(len(data.residual)):
        low, high = windows[t, LOW], windows[t, HIGH]
        for j in range(low, high, WIDTH):
            _, _, to_low, to_high = _switch(chain, trail, t, j)
            store(work, (0, j), to_low)
            store(work, (1, j), to_high)
        middle = chain.persistence * (nodes[low] + nodes[high - 1]) / 2 - nodes[0]
        half = abs(chain.persistence) * (high - 1 - low) / 2 + chain.reach
        first = clamp(middle - half + 1, 0.0, len(nodes) - 1.0) // WIDTH * WIDTH
        last = (clamp(middle + half + chain.lift, 0.0, len(nodes) - 1.0) // WIDTH + 1) * WIDTH
        origin = windows[t, ORIGIN] + windows[t, LAST] - first
        if origin + last > weights.shape[1]:
            return False
        half_square, level = 0.5 * data.residual[t] * data.residual[t], data.level[t]
        # The widest node has the largest exponent; taking it out keeps a huge move from underflow.
        offset = half_square / (level * chain.growth[last - 1] + data.rounding)
        mass = moment = in_high = surprise = filled(0.0)
        for j in range(first, last, WIDTH):
            precision = 1 / (level * load(chain.growth, (j,)) + data.rounding)
            density = exp(offset - half_square * precision) * sqrt(precision)
            store(weights, (regimes, origin + j), density)
        for j in range(first, last, WIDTH):
            density, both = load(weights, (regimes, origin + j)), filled(0.0)
            for regime in range(regimes):
                predicted = gather(band, regime, j, work, regime, low, high) + _FLOOR
                store(weights, (regime, origin + j), predicted)
                both = both + predicted * density
                in_high = in_high + regime * predicted * density
            store(work, (2, j), both)
            mass, moment = mass + both, moment + both * load(nodes, (j,))
        scale = 1 / total(mass)
        for j in range(first, last, WIDTH):
            ratio = load(weights, (regimes, origin + j)) * scale
            store(weights, (regimes, origin + j), ratio)
            surprise = surprise + ratio * load(work, (2, j))
        low, high, least = first, last, chain.negligible
        while high - low > WIDTH and total(load(work, (2, low))) * scale < least:
            low += WIDTH
        while high - low > WIDTH and total(load(work, (2, high - WIDTH))) * scale < least:
            high -= WIDTH
        windows[t + 1, LOW], windows[t + 1, HIGH], windows[t + 1, ORIGIN] = low, high, origin
        windows[t + 1, FIRST], windows[t + 1, LAST] = first, last
        out[0, t], out[1, t], out[2, t] = total(mass), -offset, total(moment) * scale
        out[3, t], out[4, t] = total(in_high) * scale, total(surprise) * scale
    return True


@compact_kernel
def backward(
    chain: Chain, band: Band, data: Observations, trail: Trail, work: Array, out: Array
) -> tuple[float, float, float, float, float, float]:
    """Smooth, and differentiate the log-likelihood.

    ``out`` gets the derivatives by each step's residual and log level, then the smoothed mean of x
    and probability of the high regime. The first two rows of ``work`` must hold ones, and end as
    the derivatives by the starting probabilities; the next two get each regime's evidence from the
    step on, and the last two that times y. Returns the derivatives by SPACING to STAY_HIGH.
    """
    windows, weights, nodes, regimes = trail.windows, trail.weights, chain.nodes, chain.regimes
    phi, n = chain.persistence, len(data.residual)
    # With y = x′ − lift·s′, the shock is y − persistence·x: the sums are its smoothed moments.
    by_spacing = yy = xy = xx = lifted = by_stay_low = by_stay_high = filled(0.0)
    for t in range(n - 1, -1, -1):
        low, high, origin = windows[t + 1, LOW], windows[t + 1, HIGH], windows[t + 1, ORIGIN]
        mass = moment = in_high = by_residual = by_level = filled(0.0)
        for j in range(low, high, WIDTH):
            x, ratio, both = load(nodes, (j,)), load(weights, (regimes, origin + j)), filled(0.0)
            for regime in range(regimes):
                evidence, y = ratio * load(work, (regime, j)), x - regime * chain.lift
                store(work, (2 + regime, j), evidence)
                store(work, (4 + regime, j), evidence * y)
                smoothed = evidence * load(weights, (regime, origin + j))
                both, in_high = both + smoothed, in_high + regime * smoothed
                yy = yy + smoothed * y * y
            residual_slope, level_slope = _density_slopes(chain, data, t, j)
            mass, moment = mass + both, moment + both * x
            by_residual = by_residual + both * residual_slope
            by_level = by_level + both * level_slope
            by_spacing = by_spacing + both * level_slope * x
        scale = 1 / total(mass)
        out[0, t], out[1, t] = total(by_residual) * scale, total(by_level) * scale
        out[2, t], out[3, t] = total(moment) * scale, total(in_high) * scale
        for j in range(windows[t, LOW], windows[t, HIGH], WIDTH):
            x = load(nodes, (j,))
            was_low, was_high, to_low, to_high = _switch(chain, trail, t, j)
            if_low = if_high = gather(band, 0, j, work, 2, low, high) * scale + _FLOOR
            xy = xy + to_low * x * gather(band, 0, j, work, 4, low, high)
            xx = xx + to_low * x * x * if_low
            if regimes == 2:
                if_high = gather(band, 1, j, work, 3, low, high) * scale + _FLOOR
                y_sum = to_high * gather(band, 1, j, work, 5, low, high)
                x_sum = to_high * x * if_high
                xy, xx, lifted = xy + x * y_sum, xx + x * x_sum, lifted + y_sum - phi * x_sum
                by_stay_low = by_stay_low + was_low * (if_low - if_high)
                by_stay_high = by_stay_high + was_high * (if_high - if_low)
            store(work, (0, j), chain.stay_low * if_low + (1 - chain.stay_low) * if_high)
            store(work, (1, j), (1 - chain.stay_high) * if_low + chain.stay_high * if_high)
    precision = 1 / (chain.deviation * chain.deviation)
    squares = total(yy - 2 * phi * xy + phi * phi * xx) * precision
    return (
        total(by_spacing),
        total(xy - phi * xx) * precision,
        total(lifted) * precision,
        (squares - n) / chain.deviation,
        total(by_stay_low),
        total(by_stay_high),
    )


@compact_kernel
def row_scores(
    chain: Chain,
    band: Band,
    data: Observations,
    trail: Trail,
    slopes: tuple[Array, Array, Array],
    tangents: Array,
    work: Array,
    out: Array,
) -> None:
    """Carry the filtered probabilities' derivatives forward; ``out`` gets each step's scores.

    ``slopes`` has, a row a parameter, the derivatives of the residuals, of the log levels, and of
    SPACING to STAY_HIGH. ``tangents[k, regime]`` starts as the derivative of the starting
    probabilities by parameter k. ``work`` has a pair of rows, one a regime, for what the nodes send
    times x, a pair for that times x², and then a pair for each tangent.
    """
    windows, weights, nodes, regimes = trail.windows, trail.weights, chain.nodes, chain.regimes
    residual_slopes, level_slopes, chain_slopes = slopes
    phi, precision = chain.persistence, 1 / (chain.deviation * chain.deviation)
    for t in range(len(data.residual)):
        low, high, origin = windows[t, LOW], windows[t, HIGH], windows[t + 1, ORIGIN]
        for j in range(low, high, WIDTH):
            x = load(nodes, (j,))
            was_low, was_high, to_low, to_high = _switch(chain, trail, t, j)
            for regime in range(regimes):
                sent = (to_high if regime else to_low) * x
                store(work, (regime, j), sent)
                store(work, (2 + regime, j), sent * x)
            for k in range(len(tangents)):
                in_low, in_high = load(tangents, (k, 0, j)), load(tangents, (k, 1, j))
                if t:  # less the last step's score, which is the derivative of its normaliser
                    in_low = in_low - out[k, t - 1] * was_low
                    in_high = in_high - out[k, t - 1] * was_high
                moved = (1 - chain.stay_low) * in_low - (1 - chain.stay_high) * in_high
                moved = moved - chain_slopes[k, STAY_LOW] * was_low
                moved = moved + chain_slopes[k, STAY_HIGH] * was_high
                store(work, (4 + 2 * k, j), in_low - moved)
                store(work, (5 + 2 * k, j), in_high + moved)
        for j in range(windows[t + 1, LOW], windows[t + 1, HIGH], WIDTH):
            x, ratio = load(nodes, (j,)), load(weights, (regimes, origin + j))
            by_residual, by_level = _density_slopes(chain, data, t, j)
            for regime in range(regimes):
                y, predicted = x - regime * chain.lift, load(weights, (regime, origin + j))
                x_sum = gather(band, regime, j, work, regime, low, high)
                by_phi = y * x_sum - phi * gather(band, regime, j, work, 2 + regime, low, high)
                by_lift = y * predicted - phi * x_sum
                by_deviation = (y * by_lift - phi * by_phi) * precision - predicted
                for k in range(len(tangents)):
                    own = by_residual * residual_slopes[k, t]
                    own = own + by_level * (level_slopes[k, t] + chain_slopes[k, SPACING] * x)
                    tangent = (
                        gather(band, regime, j, work, 4 + 2 * k + regime, low, high)
                        + predicted * own
                        + by_phi * (chain_slopes[k, PERSISTENCE] * precision)
                        + by_lift * (chain_slopes[k, LIFT] * precision * regime)
                        + by_deviation * (chain_slopes[k, DEVIATION] / chain.deviation)
                    )
                    store(tangents, (k, regime, j), tangent * ratio)
        for k in range(len(tangents)):
            score = filled(0.0)
            for j in range(windows[t + 1, LOW], windows[t + 1, HIGH], WIDTH):
                score = score + load(tangents, (k, 0, j)) + load(tangents, (k, 1, j))
            out[k, t] = total(score)
