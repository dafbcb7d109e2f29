"""The transition matrix, of which only a band is not negligible."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import (
    WIDTH,
    Vector,
    aligned,
    filled,
    if_below,
    load,
    repeated,
    store,
)
from rateestim.numerics.simd_functions import exp

Integers = NDArray[np.int64]

# A tile's corner may lie far outside the band. Products of smaller numbers would be slow.
_LEAST_EXPONENT = -345.0


class Band(NamedTuple):
    """For each regime and each block of receiving nodes, the weights of the nodes that send to it.

    Attributes
    ----------
    weights : ndarray
        One block's worth of numbers for each sender.
    spans : ndarray of shape (regimes, blocks, 3)
        The first sender, the one after the last, and where node 0 would be in ``weights``.
    """

    weights: Array
    spans: Integers


def make_band(
    nodes: Array, receiver: float, sender: float, lifts: Array, deviation: float, reach: float
) -> Band:
    """The normal densities of ``receiver``·x + ``sender``·y − lift, as far out as ``reach``."""
    spans = np.empty((len(lifts), len(nodes) // WIDTH, 3), dtype=np.int64)
    band = Band(aligned(_find_spans(spans, nodes, receiver, sender, lifts, reach)), spans)
    _fill(band.weights, spans, nodes, receiver, sender, lifts, deviation)
    return band


@inlined
def clamp(x: float, low: float, high: float) -> int:
    """The whole part of ``x``, kept between two limits."""
    return int(high if x > high else x if x > low else low)


@compact_kernel
def _find_spans(
    spans: Integers, nodes: Array, receiver: float, sender: float, lifts: Array, reach: float
) -> int:
    size, half_block = 0, (WIDTH - 1) / 2
    half_span = (reach + abs(receiver) * half_block) / abs(sender)
    for regime in range(len(lifts)):
        for block in range(spans.shape[1]):
            middle = (lifts[regime] - receiver * (nodes[block * WIDTH] + half_block)) / sender
            # `gather` takes four senders at a time.
            first = clamp(middle - half_span - nodes[0] + 1, 0.0, float(len(nodes))) // 4 * 4
            last = clamp(middle + half_span - nodes[0] + 4, 0.0, float(len(nodes))) // 4 * 4
            spans[regime, block, 0], spans[regime, block, 1] = first, last
            spans[regime, block, 2] = size - first * WIDTH
            size += (last - first) * WIDTH
    return size


@compact_kernel
def _fill(
    weights: Array,
    spans: Integers,
    nodes: Array,
    receiver: float,
    sender: float,
    lifts: Array,
    deviation: float,
) -> None:
    peak, curvature = 1 / (deviation * math.sqrt(2 * math.pi)), -0.5 / (deviation * deviation)
    for regime in range(len(lifts)):
        for block in range(spans.shape[1]):
            received = receiver * load(nodes, (block * WIDTH,)) - lifts[regime]
            for i in range(spans[regime, block, 0], spans[regime, block, 1]):
                shock = received + sender * nodes[i]
                power = curvature * shock * shock
                weight = if_below(power, _LEAST_EXPONENT, 0.0, peak * exp(power))
                store(weights, (spans[regime, block, 2] + i * WIDTH,), weight)


@inlined
def gather(band: Band, regime: int, j: int, sent: Array, row: int, low: int, high: int) -> Vector:
    """What the block at node ``j`` receives from nodes ``low`` to ``high`` of a row of ``sent``."""
    weights, spans, block = band.weights, band.spans, j // WIDTH
    first, last = spans[regime, block, 0], spans[regime, block, 1]
    i, last = first if first > low else low, last if last < high else high
    at = spans[regime, block, 2] + i * WIDTH
    a = b = c = d = filled(0.0)  # four sums, so that none waits for the one before
    while i < last:
        a = a + load(weights, (at,)) * repeated(sent, (row, i))
        b = b + load(weights, (at + WIDTH,)) * repeated(sent, (row, i + 1))
        c = c + load(weights, (at + 2 * WIDTH,)) * repeated(sent, (row, i + 2))
        d = d + load(weights, (at + 3 * WIDTH,)) * repeated(sent, (row, i + 3))
        i, at = i + 4, at + 4 * WIDTH
    return (a + b) + (c + d)
