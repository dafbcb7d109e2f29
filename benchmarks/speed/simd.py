"""Whole fits on the SIMD vectors of ``numerics/simd.py``, beside the same kernels in plain numba.

For the second, a vector is one float, and the band's inner loop is a dot product that LLVM can
vectorise by itself. Each runs in its own process, with a cache of its own.
"""

import math
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial

from benchmarks.speed.measuring import Row, warm

MODELS = ("bs-sv", "bs-mssv")


def use_plain_numba() -> None:
    from rateestim.numerics import compiled

    # Plain loops need the compiler's own vectoriser, which the compact pipeline turns off.
    del compiled._COMPACT["pipeline_class"]
    compiled._COMPACT["fastmath"] = compiled._FAST_MATH

    from rateestim.numerics import simd, simd_functions
    from rateestim.numerics.compiled import inlined

    def store(array, index, x):
        array[index] = x

    simd.WIDTH, simd.sqrt, simd_functions.exp = 1, math.sqrt, math.exp
    simd.load = simd.repeated = inlined(lambda array, index: array[index])
    simd.filled = simd.total = inlined(lambda x: x)
    simd.if_below = inlined(lambda a, b, x, y: x if a < b else y)
    simd.store = inlined(store)

    from numba import njit, uint64

    from rateestim.models.volatility import band

    @njit(fastmath=True, error_model="numpy", forceinline=True, _nrt=False)
    def gather(band, regime, j, sent, row, low, high):
        first, last = max(band.spans[regime, j, 0], low), min(band.spans[regime, j, 1], high)
        found, at, sent_row = 0.0, band.spans[regime, j, 2], sent[row]
        for i in range(first, last):
            found += band.weights[uint64(at + i)] * sent_row[uint64(i)]
        return found

    band.gather = gather


def timings(kind: str) -> list[list[float]]:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, "-m", __name__, kind], {"NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [list(map(float, line.split())) for line in printed.splitlines()]


def rows() -> Iterator[Row]:
    for name, ours, plain in zip(MODELS, timings("simd"), timings("plain"), strict=True):
        yield Row(f"`{name}` fit", ours[0], "plain numba", plain[0], 1.5, None, ours[1], plain[1])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "plain":
        use_plain_numba()
    from benchmarks.data import overnight_shibor
    from benchmarks.speed.fits import fit

    for model in MODELS:
        work = partial(fit, model, overnight_shibor())
        print(warm(work, 2), work())
