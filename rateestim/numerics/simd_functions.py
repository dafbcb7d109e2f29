"""The exponential, the logarithm and normal draws, on `Vector`.

`elementary` has exp and log of one float, for loops that the compiler vectorises by itself. Those
need a float's ``view`` and ``if``, which `Vector` lacks, so each kind of kernel has its own.
"""

import math

from rateestim.numerics.simd import (
    Vector,
    exponent,
    filled,
    floor,
    if_below,
    inlined,
    power_of_two,
    sqrt,
    uniform,
)

# log 2 in two parts, the first so short that its multiples are exact.
_LOG_2_HEAD, _LOG_2_TAIL = 0.693145751953125, 1.4286068203094173e-06
# Taylor coefficients, lowest power first.
_EXP = tuple(1 / math.factorial(n) for n in range(13))
_ATANH = tuple(2 / n for n in range(1, 19, 2))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(1, 19, 2))


@inlined
def _polynomial(x: Vector, c: tuple[float, ...]) -> Vector:
    """Of degree 8 or 12, in groups of four terms, which the processor works on side by side."""
    square = x * x
    fourth, value = square * square, filled(c[-1])
    for i in range(len(c) - 5, -1, -4):
        value = value * fourth + ((c[i] + c[i + 1] * x) + (c[i + 2] + c[i + 3] * x) * square)
    return value


@inlined
def exp(x: Vector) -> Vector:
    """eˣ to 15 digits; it is 0 below −700, and stops growing at 700."""
    inside = if_below(x, -700.0, -700.0, if_below(700.0, x, 700.0, x))
    k = floor(inside * (1 / math.log(2)) + 0.5)
    rest = inside - k * _LOG_2_HEAD - k * _LOG_2_TAIL
    return if_below(x, -700.0, 0.0, _polynomial(rest, _EXP) * power_of_two(k))


@inlined
def log(x: Vector) -> Vector:
    """The logarithm to 15 digits, for x from 1e-307 to 1e307."""
    k = exponent(x * math.sqrt(2))
    near_one = x * power_of_two(0.0 - k)
    ratio = (near_one - 1) / (near_one + 1)
    return k * math.log(2) + ratio * _polynomial(ratio * ratio, _ATANH)


@inlined
def normal_pair(counter: int) -> tuple[Vector, Vector]:
    """Independent standard normals by Box and Muller, from ``counter`` and the one after it."""
    radius = sqrt(-2 * log(uniform(counter)))
    half_angle = math.pi * (uniform(counter + 1) - 0.5)
    sine = half_angle * _polynomial(half_angle * half_angle, _SINE)
    cosine_squared = (1 - sine) * (1 + sine)
    cosine = sqrt(if_below(cosine_squared, 0.0, 0.0, cosine_squared))
    return radius * 2 * sine * cosine, radius * (2 * cosine_squared - 1)
