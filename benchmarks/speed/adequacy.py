"""The Hong-Li statistics beside one GARCH fit by arch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed.fits import by_arch
from benchmarks.speed.measuring import SIZES, Row, growth, peak_mb, side_by_side
from rateestim import GARCH, hong_li_test

TRUTH = {"const": 0.24, "ar": 0.96, "omega": 0.05, "alpha": 0.15, "beta": 0.8}


def rows() -> Iterator[Row]:
    rates = GARCH(fixed=TRUTH, tick=0).fit([6.0]).simulate(3000, random_state=0)[:, 0]
    test = partial(hong_li_test, GARCH().fit(rates).pit(rates))
    ours, peer = side_by_side(test, partial(by_arch, rates))
    uniforms = np.random.default_rng(0).random(SIZES[-1])
    grows = growth([partial(hong_li_test, uniforms[:n_rows]) for n_rows in SIZES])
    work = "Q(1) to Q(10), 3,000 rows"
    yield Row(work, ours, "arch's GARCH fit", peer, 1, peak_mb=peak_mb(test), growth=grows)
