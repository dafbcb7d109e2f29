"""exp and log for kernels, good to about 1e-15.

A call to the C library keeps a loop from being vectorised. These are plain arithmetic.
`simd_functions` has their like for kernels that are written on explicit vectors.
"""

import math

import numpy as np

from rateestim.numerics.compiled import kernel_with

# No reordering: it would undo the splitting of log 2 into two parts.
_inlined = kernel_with(fastmath={"contract"}, forceinline=True)

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP = tuple(1 / math.factorial(k) for k in range(13))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))
_BIAS = 2.0**52 + 1023  # adding it leaves a whole number's exponent field in the low bits
_BITS_OF_2_TO_52 = 0x4330000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_ONE = 0x3FF0000000000000


@_inlined
def exp(x: float) -> float:
    """eˣ for x up to 709, and zero below −708."""
    k = np.floor(x * 1.4426950408889634 + 0.5)
    r = (x - k * _LOG_2_HIGH) - k * _LOG_2_LOW
    r2, c = r * r, _EXP
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2 + c[12] * r4
    power = np.int64(np.float64(k + _BIAS).view(np.int64) << 52).view(np.float64)
    return 0.0 if x < -708 else (low + (middle + high * r4) * r4) * power


@_inlined
def log(x: float) -> float:
    """The logarithm of a positive, normal x; NaN for anything else."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> 52
    mantissa = np.int64(bits - (exponent << 52) + _BITS_OF_ONE).view(np.float64)
    k = np.int64(exponent | _BITS_OF_2_TO_52).view(np.float64) - _BIAS
    s = (mantissa - 1) / (mantissa + 1)
    z, c = s * s, _ATANH
    z2 = z * z
    z4 = z2 * z2
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * z2
    high = (c[4] + c[5] * z) + (c[6] + c[7] * z) * z2 + (c[8] + c[9] * z) * z4
    value = k * _LOG_2_HIGH + (k * _LOG_2_LOW + s * (low + high * z4))
    return value if 2.3e-308 < x < math.inf else math.nan
