"""Write the report: one HTML page that needs no network."""

from __future__ import annotations

import hashlib
import os
import platform
from dataclasses import fields
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rateestim import __version__
from rateestim.evaluation.resampling import whole_seed
from rateestim.exceptions import InputError
from rateestim.report.charts import markup
from rateestim.report.opening import findings
from rateestim.report.sections import build_sections
from rateestim.report.study import Settings, Study, run_study
from rateestim.series.checking import Rates, format_date
from rateestim.series.files import as_path, write_atomically
from rateestim.series.text import printable

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "statsmodels", "numba", "matplotlib")


class Origin(NamedTuple):
    """How a page came about: the code that makes it, how to run that, and what was read."""

    code: str
    instruction: str
    file_name: str | None = None
    reading: str | None = None


def write_report(
    rates: Any,
    path: str | os.PathLike[str],
    models: Any = None,
    *,
    dt: float | str = "auto",
    horizon: int = 10,
    backtest: bool = False,
    n_jobs: int | None = None,
    random_state: int = 0,
) -> Path:
    """Rank models on a series, check and forecast the winner, and write it all as one HTML page.

    A part that cannot be computed says why, and the page goes on. Warnings go on the page.

    Parameters
    ----------
    rates : Series, 1-D array, list or single column
        The rates.
    path : path
        The page. It is written whole or not at all.
    models, dt, n_jobs
        As for `compare`.
    horizon : int, default 10
        How many steps to forecast.
    backtest : bool, default False
        Whether to add one-step forecasts of the second half of the series: by all of ``models``,
        or by default the best two and the best of each family.
    random_state : int, default 0
        The seed of anything random. The same call gives the same page.

    Returns
    -------
    pathlib.Path
        The page's path.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from rateestim import load_treasury_bills
    >>> with TemporaryDirectory() as folder:
    ...     page = write_report(load_treasury_bills(), f"{folder}/bills.html", ["vasicek", "cir"])
    ...     "cir fits best of 2 models" in page.read_text(encoding="utf-8")
    True
    """
    check_destination(path)
    settings = Settings(models, dt, horizon, backtest, whole_seed(random_state))
    origin = Origin(_call(Path(path).name, settings), "Run this in Python, with the same rates:")
    write_atomically(path, render(run_study(rates, settings, n_jobs), origin))
    return as_path(path)


def check_destination(path: Any) -> None:
    """Refuse a place that cannot be written, before the long work and not after it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("The rates come first, then the path: write_report(r, 'report.html').")
    if os.path.isdir(as_path(path)):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file, such as report.html.")
    if not os.path.isdir(as_path(path).parent):
        raise InputError(f"Cannot write {path}: its folder does not exist. Make it first.")


def render(study: Study, origin: Origin) -> str:
    """The page. All text is escaped, and has its control characters spelled out."""
    environment = Environment(
        loader=PackageLoader("rateestim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = count(1)
    environment.filters["svg"] = lambda svg: Markup(markup(svg, f"c{next(numbers)}"))
    rates = study.rates
    versions = {"rateestim": __version__, "Python": platform.python_version()}
    return environment.get_template("report.html").render(
        name="Interest rate" if rates.name is None else rates.name,
        extent=_extent(rates),
        findings=findings(study),
        sections=build_sections(study, origin.reading),
        origin=origin,
        fingerprint=_fingerprint(rates),
        versions=versions | {library: version(library) for library in _LIBRARIES},
    )


def _call(file_name: str, settings: Settings) -> str:
    options = [
        f", {option.name}={value!r}"
        for option in fields(settings)
        if repr(value := getattr(settings, option.name)) != repr(option.default)
    ]
    return f"write_report(rates, {file_name!r}{''.join(options)})"


def _extent(rates: Rates) -> str:
    size = f"{len(rates):,} rate{'s' * (len(rates) > 1)}"
    if rates.dates is None:
        return f"{size}, with no dates"
    return f"{size}, {format_date(rates.dates[0])} to {format_date(rates.dates[-1])}"


def _fingerprint(rates: Rates) -> str:
    """Providers revise their files; this shows whether two pages had the same rates and dates."""
    digest = hashlib.sha256(rates.values.astype("<f8").tobytes())
    if rates.dates is not None:
        digest.update(rates.dates.values.astype("<M8[us]").tobytes())
    return digest.hexdigest()[:16]
