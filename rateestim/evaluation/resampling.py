"""What the simulated tests share: seeds, series drawn from a fit, and p-values."""

from __future__ import annotations

import numpy as np

from rateestim.core.fitting import Seed
from rateestim.core.paths import make_generator
from rateestim.series.checking import Array


def whole_seed(random_state: Seed) -> int:
    """A number as it is, else one drawn. A generator's draws would depend on the order of work."""
    generator = make_generator(random_state)
    is_number = isinstance(random_state, int | np.integer)
    return int(random_state if is_number else generator.integers(2**32))  # type: ignore[arg-type]


def simulated_pvalue(statistic: float, draws: Array) -> float:
    """The share of draws as large, counting the statistic itself, so that it is never zero."""
    return (1 + np.count_nonzero(draws >= statistic)) / (1 + len(draws))
