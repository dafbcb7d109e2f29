"""The exponential, the logarithm and normal draws, on `Vector`.

`elementary` has exp and log of one float, for loops that the compiler vectorises by itself. Those
need a float's ``view`` and ``if``, which `Vector` lacks, so each kind of kernel has its own.
"""

import math

from rateestim.numerics.compiled import inlined
from rateestim.numerics.simd import (
    Vector,
    exponent,
    floor,
    if_below,
    power_of_two,
    sqrt,
    uniform,
)

# log 2 in two parts, the first so short that its multiples are exact.
_LOG_2_HEAD, _LOG_2_TAIL = 0.693145751953125, 1.4286068203094173e-06
# Taylor coefficients, lowest power first; those of exp begin at the fourth.
_EXP = tuple(1 / math.factorial(n) for n in range(4, 13))
_ATANH = tuple(2 / n for n in range(1, 19, 2))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(1, 19, 2))


@inlined
def _polynomial(x: Vector, c: tuple[float, ...]) -> Vector:
    """Of degree 8, in groups of four terms, which the processor works on side by side."""
    square = x * x
    fourth, high = square * square, (c[4] + c[5] * x) + (c[6] + c[7] * x) * square
    return (c[8] * fourth + high) * fourth + ((c[0] + c[1] * x) + (c[2] + c[3] * x) * square)


@inlined
def exp(x: Vector) -> Vector:
    """eˣ to 15 digits; it is 0 below −700, and stops growing at 700."""
    inside = if_below(x, -700.0, -700.0, if_below(700.0, x, 700.0, x))
    k = floor(inside * (1 / math.log(2)) + 0.5)
    rest = inside - k * _LOG_2_HEAD - k * _LOG_2_TAIL
    square = rest * rest
    series = _polynomial(rest, _EXP) * (square * square) + (
        (1 + rest) + (0.5 + rest * (1 / 6)) * square
    )
    return if_below(x, -700.0, 0.0, series * power_of_two(k))


@inlined
def log(x: Vector) -> Vector:
    """The logarithm to 15 digits, for x from 1e-307 to 1e307."""
    k = exponent(x * math.sqrt(2))
    near_one = x * power_of_two(0.0 - k)
    ratio = (near_one - 1) / (near_one + 1)
    return k * math.log(2) + ratio * _polynomial(ratio * ratio, _ATANH)


@inlined
def rough_exp(x: Vector) -> Vector:
    """eˣ to 0.3% and continuous, for x from −700 to 700, in far fewer operations."""
    power = x * (1 / math.log(2))
    k = floor(power)
    rest = power - k
    return (1 + rest * (0.66 + 0.34 * rest)) * power_of_two(k)


@inlined
def rough_log(x: Vector) -> Vector:
    """The logarithm to within 0.006, for x from 1e-307 to 1e307."""
    k = exponent(x)
    rest = x * power_of_two(0.0 - k) - 1
    return (k + rest * (1.3466 - 0.3466 * rest)) * math.log(2)


@inlined
def normal_pair(counter: int) -> tuple[Vector, Vector]:
    """Independent standard normals by Box and Muller, from ``counter`` and the one after it."""
    radius = sqrt(-2 * log(uniform(counter)))
    half_angle = math.pi * (uniform(counter + 1) - 0.5)
    sine = half_angle * _polynomial(half_angle * half_angle, _SINE)
    cosine_squared = (1 - sine) * (1 + sine)
    cosine = sqrt(if_below(cosine_squared, 0.0, 0.0, cosine_squared))
    return radius * 2 * sine * cosine, radius * (2 * cosine_squared - 1)
