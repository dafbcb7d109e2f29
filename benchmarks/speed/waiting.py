"""Whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.data import DATA
from benchmarks.speed.measuring import Row, once, side_by_side, warm

SHIBOR = (str(DATA / "shibor.csv"), "--column", "1D", "--end", "2012-09-10")


def python(*arguments: str, **environment: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


def rows() -> Iterator[Row]:
    command = partial(python, "-m", "rateestim")
    yield Row("`rateestim --help`", warm(partial(command, "--help")), "one second", 1.0, 1)
    imports = partial(python, "-c", "import sklearn, statsmodels.api")
    for name in ("vasicek", "cir"):
        ours, peer = side_by_side(partial(command, "fit", *SHIBOR, "--model", name), imports, 2)
        work = f"`rateestim fit --model {name}`"
        yield Row(work, ours, "importing sklearn, statsmodels.api", peer, 1 / 1.5)
    with tempfile.TemporaryDirectory() as empty:
        first = once(partial(command, "compare", *SHIBOR, NUMBA_CACHE_DIR=empty))
    work = "first `rateestim compare` ever"
    yield Row(work, first, "importing sklearn, statsmodels.api", warm(imports), 1 / 8, 1 / 3)
