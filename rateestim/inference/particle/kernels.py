"""The steps of the filter that are the same for every model.

A *cloud* has a column a particle. Its rows are the free parameters, unconstrained and standardised
by their priors; then the model's states; then two rows whose exp(log density)·ratio is the weight.
Sums are taken block by block, and random numbers follow from each particle's position, so the way
in which blocks are shared among threads changes nothing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rateestim.inference.particle.contract import stream
from rateestim.inference.particle.priors import (
    CEILING,
    CENTRE,
    DEVIATION,
    LOG,
    LOGIT,
    PARTNER,
    SCALE,
    SLOT,
    TAILS,
    TILT,
)
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import (
    WIDTH,
    Vector,
    filled,
    if_below,
    largest,
    load,
    picked,
    repeated,
    store,
    total,
    uniform,
)
from rateestim.numerics.simd_functions import exp, normal_pair, rough_exp

BLOCK = 512
# The share of parents that are drawn by weight alone. It bounds what a bad look ahead can cost.
GUARD = 0.1
# The columns of a block's sums. From MEANS on are the reported states, the free parameters in their
# own units, and the moments that `liu_west` takes.
TOP, AHEAD_TOP, MASS, AHEAD_MASS, SQUARES, MEANS = range(6)
# The columns of a block's plan: two factors, and the first stage's probability before the block.
BY_WEIGHT, BY_LOOK, BEFORE = range(3)

BINS, _BINNED_DEVIATIONS, _BINNED_GROUPS = 400, 5.0, 512


@inlined
def _unconstrained(cloud: Array, priors: Array, k: int, i: int) -> Vector:
    own, partner = load(cloud, (k, i)), load(cloud, (int(priors[k, PARTNER]), i))
    value: Vector = priors[k, CENTRE] + priors[k, DEVIATION] * own + priors[k, TILT] * partner
    return value


@compact_kernel
def constrain(cloud: Array, priors: Array, values: Array, start: int, stop: int) -> None:
    """Fill the free parameters' rows of ``values``."""
    for k in range(len(priors)):
        slot, scale, ceiling = int(priors[k, SLOT]), priors[k, SCALE], priors[k, CEILING]
        for i in range(start, stop, WIDTH):
            value = _unconstrained(cloud, priors, k, i)
            if scale in (LOG, LOGIT):
                value = exp(value)
            if scale == LOGIT:
                value = ceiling * (value / (1 + value))
            store(values, (slot, i), value)


@inlined
def _dot(a: Array, row: int, shift: int, b: Array, other: int, first: int, last: int) -> float:
    """The sum over a block of a row of ``a``, whose columns are shifted, times one of ``b``."""
    even = odd = filled(0.0)
    for i in range(first, last, 2 * WIDTH):
        even = even + load(a, (row, i - shift)) * load(b, (other, i))
        odd = odd + load(a, (row, i - shift + WIDTH)) * load(b, (other, i + WIDTH))
    return total(even + odd)


@compact_kernel
def weigh(
    cloud: Array,
    ahead: Array,
    values: Array,
    priors: Array,
    n_columns: int,
    weights: Array,
    sums: Array,
    scratch: Array,
    start: int,
    stop: int,
) -> None:
    """Fill ``weights``, without and with the look ``ahead``, and each block's ``sums``.

    Weights are relative to the block's largest density, its TOP or AHEAD_TOP.
    """
    n_free, densities = len(priors), len(cloud) - 2
    for first in range(start, stop, BLOCK):
        block, last = first // BLOCK, min(first + BLOCK, stop)
        top = ahead_top = filled(-1e300)
        for i in range(first, last, WIDTH):
            now = load(cloud, (densities, i))
            then = now + load(ahead, (i,))
            top = if_below(top, now, now, top)
            ahead_top = if_below(ahead_top, then, then, ahead_top)
        peak, ahead_peak = largest(top), largest(ahead_top)
        mass = ahead_mass = squares = filled(0.0)
        for i in range(first, last, WIDTH):
            now, ratio = load(cloud, (densities, i)), load(cloud, (densities + 1, i))
            weight = exp(now - peak) * ratio
            then = now + load(ahead, (i,)) - ahead_peak
            look = rough_exp(if_below(then, -600.0, -600.0, then)) * ratio
            store(weights, (0, i), weight)
            store(weights, (1, i), look)
            mass, ahead_mass, squares = mass + weight, ahead_mass + look, squares + weight * weight
        sums[block, TOP], sums[block, AHEAD_TOP] = peak, ahead_peak
        sums[block, MASS], sums[block, AHEAD_MASS] = total(mass), total(ahead_mass)
        sums[block, SQUARES] = total(squares)
        for column in range(n_columns):
            sums[block, MEANS + column] = _dot(weights, 0, 0, cloud, n_free + column, first, last)
        at = MEANS + n_columns + 2 * n_free
        for k in range(n_free):
            mean = _dot(weights, 0, 0, values, int(priors[k, SLOT]), first, last)
            sums[block, MEANS + n_columns + k], moment = mean, filled(0.0)
            for i in range(first, last, WIDTH):
                weighted = load(weights, (0, i)) * load(cloud, (k, i))
                store(scratch, (0, i - first), weighted)
                moment = moment + weighted
            sums[block, MEANS + n_columns + n_free + k] = total(moment)
            for other in range(k + 1):
                sums[block, at] = _dot(scratch, 0, first, cloud, other, first, last)
                at += 1


@compact_kernel
def pool(sums: Array, plan: Array, pooled: Array) -> None:
    """Join the blocks' sums, and plan the next resampling.

    In ``pooled``, TOP is the log of the total weight, SQUARES is one over the effective sample
    size, and the rest are weighted means.
    """
    top = ahead_top = -math.inf
    for block in range(len(sums)):
        top = sums[block, TOP] if sums[block, TOP] > top else top
        ahead_top = sums[block, AHEAD_TOP] if sums[block, AHEAD_TOP] > ahead_top else ahead_top
    mass = ahead_mass = before = 0.0
    for block in range(len(sums)):
        plan[block, BY_WEIGHT] = math.exp(sums[block, TOP] - top)
        plan[block, BY_LOOK] = math.exp(sums[block, AHEAD_TOP] - ahead_top)
        mass += plan[block, BY_WEIGHT] * sums[block, MASS]
        ahead_mass += plan[block, BY_LOOK] * sums[block, AHEAD_MASS]
    for column in range(len(pooled)):
        pooled[column] = 0.0
    for block in range(len(sums)):
        factor = plan[block, BY_WEIGHT] / mass
        plan[block, BY_WEIGHT], plan[block, BEFORE] = factor, before
        plan[block, BY_LOOK] *= (1 - GUARD) / ahead_mass
        before += (
            GUARD * factor * sums[block, MASS] + plan[block, BY_LOOK] * sums[block, AHEAD_MASS]
        )
        pooled[SQUARES] += factor * factor * sums[block, SQUARES]
        for column in range(MEANS, len(pooled)):
            pooled[column] += factor * sums[block, column]
    pooled[TOP] = top + math.log(mass)


@compact_kernel
def liu_west(moments: Array, shrinkage: float, jitter: Array) -> None:
    """Fill ``jitter`` with the Cholesky factor of (1 − a²)V, and a last column (1 − a)·mean.

    ``moments`` has the means, and then the lower triangle of the mean products.
    """
    n_free = at = len(jitter)
    for k in range(n_free):
        jitter[k, n_free] = (1 - shrinkage) * moments[k]
        for other in range(k + 1):
            rest = (1 - shrinkage * shrinkage) * (moments[at] - moments[k] * moments[other])
            at += 1
            for j in range(other):
                rest -= jitter[k, j] * jitter[other, j]
            if other == k:
                jitter[k, k] = math.sqrt(rest) if rest > 1e-18 else 0.0
            else:
                jitter[k, other] = rest / jitter[other, other] if jitter[other, other] else 0.0


@compact_kernel
def intervals(
    cloud: Array,
    priors: Array,
    weights: Array,
    plan: Array,
    moments: Array,
    bins: Array,
    out: Array,
) -> None:
    """Each unconstrained parameter's 90% interval, from a histogram of evenly spaced particles."""
    n_free, size = len(priors), cloud.shape[1]
    gap = (size // (WIDTH * _BINNED_GROUPS) or 1) * WIDTH
    for k in range(n_free):
        j, own, tilt = int(priors[k, PARTNER]), priors[k, DEVIATION], priors[k, TILT]
        row, partner_row = n_free + k * (k + 1) // 2, n_free + j * (j + 1) // 2
        mean = own * moments[k] + tilt * moments[j]
        square = own * own * moments[row + k] + 2 * own * tilt * moments[row + j]
        variance = square + tilt * tilt * moments[partner_row + j] - mean * mean
        half = _BINNED_DEVIATIONS * math.sqrt(abs(variance)) + 1e-12 * own
        least, width, mass = mean - half, 2 * half / BINS, 0.0
        for cell in range(BINS):
            bins[cell] = 0.0
        for first in range(0, size, gap):
            for i in range(first, first + WIDTH):
                place = (own * cloud[k, i] + tilt * cloud[j, i] - least) / width
                weight = weights[0, i] * plan[first // BLOCK, BY_WEIGHT] + 1e-300
                bins[BINS - 1 if place >= BINS else int(place) if place > 0 else 0] += weight
                mass += weight
        cell, below = 0, 0.0
        for end in range(2):
            while cell < BINS - 1 and below + bins[cell] < TAILS[end] * mass:
                below, cell = below + bins[cell], cell + 1
            place = cell + (TAILS[end] * mass - below) / bins[cell]
            out[end, k] = priors[k, CENTRE] + least + place * width


@compact_kernel
def draw_offset(counter: int, scratch: Array) -> float:
    """The one uniform number of a systematic resampling."""
    store(scratch, (0,), uniform(counter))
    offset: float = scratch[0]
    return offset


@compact_kernel
def choose_parents(
    weights: Array,
    plan: Array,
    offset: float,
    parents: NDArray[np.uint32],
    ratios: Array,
    scratch: Array,
    start: int,
    stop: int,
) -> None:
    """Resample systematically; ``ratios`` gets each parent's weight over its chance.

    Two threads may both write the ratios of one block, but they write the same.
    """
    size, first_block = weights.shape[1], 0
    for block in range(len(plan)):
        if int(size * plan[block, BEFORE] + offset) <= start:
            first_block = block
    # Unsigned indices spare numba its check for negative ones.
    for child in range(np.uint64(start), np.uint64(stop)):
        parents[child] = 0
    # Each particle marks where its children begin; a childless one is overwritten by the next.
    for block in range(first_block, len(plan)):
        place = size * plan[block, BEFORE] + offset
        if place >= stop:
            break
        by_weight, by_look = size * GUARD * plan[block, BY_WEIGHT], size * plan[block, BY_LOOK]
        first = block * BLOCK
        last = min(first + BLOCK, size)
        for i in range(first, last, WIDTH):
            weight = by_weight * load(weights, (0, i))
            children = weight + by_look * load(weights, (1, i))
            store(ratios, (i,), weight / (GUARD * children + 1e-300))
            store(scratch, (0, i - first), children)
        for own in range(np.uint64(first), np.uint64(last)):
            child = int(place)
            if child < stop:
                parents[np.uint64(child if child > start else start)] = own
            place += scratch[0, own % np.uint64(BLOCK)]
    parent = parents[start]
    for child in range(np.uint64(start), np.uint64(stop)):
        parents[child] = parent = parents[child] if parents[child] > parent else parent


@compact_kernel
def inherit(
    old: Array,
    parents: NDArray[np.uint32],
    rows: NDArray[np.int64],
    shrinkage: float,
    jitter: Array,
    new: Array,
    scratch: Array,
    start: int,
    stop: int,
    counter: int,
) -> None:
    """Copy these ``rows`` of each parent; draw parameters about its own, shrunk to the mean."""
    n_free = len(jitter)
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        for row in rows:
            for i in range(first, last, WIDTH):
                store(new, (row, i), picked(old, (row, 0), parents, i))
        for k in range(0, n_free, 2):
            for i in range(first, last, WIDTH):
                one, another = normal_pair(stream(counter, i) + k)
                store(scratch, (k, i - first), one)
                store(scratch, (k + 1, i - first), another)
        for k in range(n_free):
            for i in range(first, last, WIDTH):
                drawn = shrinkage * load(new, (k, i)) + repeated(jitter, (k, n_free))
                for j in range(k + 1):
                    drawn = drawn + repeated(jitter, (k, j)) * load(scratch, (j, i - first))
                store(new, (k, i), drawn)
