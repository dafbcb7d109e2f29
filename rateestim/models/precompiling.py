"""Compile some families' kernels on the spare cores, while a first comparison fits the others.

The helpers only fill numba's cache. If one is slow or fails, the kernel is compiled when needed.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from joblib import cpu_count
from numba.core import event

from rateestim.models.catalogue import make_model

# A comparison starts with the optimiser and the volatility models, and needs the first two of these
# next. It takes the rest in the opposite order, so that it and a helper meet in the middle.
_MODELS = ("garch-jump-2", "garch", "cir", "score-driven", "variance-gamma", "jump-vasicek")
_MOST_HELPERS = 3


class _Helpers(event.Listener):
    """Starts at the first compilation, which shows that the cache is empty."""

    def __init__(self) -> None:
        self.processes: list[subprocess.Popen[bytes]] = []
        self._count = min(cpu_count() - 1, _MOST_HELPERS)

    def on_start(self, compilation: Any) -> None:
        count, self._count = self._count, 0
        for first in range(count):
            command = [sys.executable, "-P", "-m", __name__, *_MODELS[first::count]]
            quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):
                self.processes.append(subprocess.Popen(command, **quiet))  # type: ignore[call-overload]

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Within this, and only for the command line, a first compilation starts the helpers."""
    if "RATEESTIM_SAY_COMPILING" not in os.environ or getattr(sys, "frozen", False):
        yield
        return
    helpers = _Helpers()
    try:
        with event.install_listener("numba:compile", helpers):
            yield
    finally:
        for process in helpers.processes:
            process.kill()
            process.wait()


def _compile(name: str) -> None:
    """Run a model's likelihood and its filter once, without the optimiser."""
    model = make_model(name)
    _, _, sample, space = model._prepare(3 + np.sin(np.arange(40.0) ** 2))
    point, likelihood = np.full(len(space.names), 0.3), model._likelihood(sample)
    likelihood.scores(point)
    likelihood.gradient(point)
    p = space.values(point)
    model._means(
        p, sample, {k: np.atleast_1d(v) for k, v in model.initial_state(p, sample).items()}
    )


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        _compile(argument)
