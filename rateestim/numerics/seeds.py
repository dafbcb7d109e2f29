"""Random generators from what users pass as ``random_state``."""

import numpy as np

from rateestim.exceptions import ParameterError

Seed = int | np.random.Generator | np.random.RandomState | None


def make_generator(seed: Seed) -> np.random.Generator:
    """A random generator from a whole number, another generator, or None for a fresh one."""
    if isinstance(seed, np.random.Generator):
        return seed
    if isinstance(seed, np.random.RandomState):
        seed = int(seed.randint(2**31))
    try:
        return np.random.Generator(np.random.SFC64(seed))  # the fastest that numpy has
    except (TypeError, ValueError) as error:
        raise ParameterError(
            f"random_state must be a whole number, 0 or more, or a generator, not {seed!r}."
        ) from error
