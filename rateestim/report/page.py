"""Write the report: one HTML page that needs no network."""

from __future__ import annotations

import hashlib
import os
import platform
from contextlib import nullcontext
from dataclasses import fields
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rateestim import __version__
from rateestim.evaluation.resampling import whole_seed
from rateestim.exceptions import InputError
from rateestim.report.charts import markup
from rateestim.report.opening import written
from rateestim.report.panel import panel_page
from rateestim.report.sections import Page, series_page
from rateestim.report.study import Settings, Stage, run_study
from rateestim.series.checking import Rates
from rateestim.series.files import as_path, write_atomically
from rateestim.series.panels import check_panel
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
    title: str | None = None,
    units: str = "auto",
    calendar: Any = None,
) -> Path:
    """Write one HTML page: the forecast first, then the model that fits best, then the tests.

    A part that cannot be computed says why, and the page goes on. Warnings go on the page.

    Parameters
    ----------
    rates : Series, 1-D array, list or single column
        The rates. A frame of several maturities gets a report on the whole curve.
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
    title : str, optional
        By default the name of the series.
    units : {"auto", "decimal", "percent", "bp"}, default "auto"
        Those of the rates; by default judged by their size.
    calendar : optional
        The market's holidays, as for ``forecast``.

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
    settings = Settings(
        models, dt, horizon, backtest, whole_seed(random_state), title, units, calendar
    )
    origin = Origin(_call(Path(path).name, settings), "Run this in Python, with the same rates:")
    write_page(path, rates, settings, origin, n_jobs)
    return as_path(path)


def write_page(
    path: Any,
    X: Any,
    settings: Settings,
    origin: Origin,
    n_jobs: int | None,
    said: list[str] | None = None,
    stage: Stage = lambda _: nullcontext(),
) -> list[str]:
    """Write the report on a series or a panel, and return its gist in a few paragraphs."""
    rates: Rates
    if isinstance(X, pd.DataFrame) and X.shape[1] > 2:
        rates = check_panel(X)
        page = panel_page(rates, settings, n_jobs, said, origin.reading, stage)
    else:
        study = run_study(X, settings, n_jobs, said or (), stage)
        rates, page = study.rates, series_page(study, origin.reading)
    write_atomically(path, render(page, rates, settings.title, origin))
    return [*page.answer.sentences(), *(block.content for block in page.sections[0].blocks[:1])]


def check_destination(path: Any) -> None:
    """Refuse a place that cannot be written, before the long work and not after it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("The rates come first, then the path: write_report(r, 'report.html').")
    if os.path.isdir(as_path(path)):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file, such as report.html.")
    if not os.path.isdir(as_path(path).parent):
        raise InputError(f"Cannot write {path}: its folder does not exist. Make it first.")


def render(page: Page, rates: Rates, title: str | None, origin: Origin) -> str:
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
    unnamed = "Yield curve" if rates.values.ndim == 2 else "Interest rate"
    versions = {"rateestim": __version__, "Python": platform.python_version()}
    return environment.get_template("report.html").render(
        name=title or (unnamed if rates.name is None else rates.name),
        extent=_extent(rates),
        page=page,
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
    size = f"{len(rates):,} {'curve' if rates.values.ndim == 2 else 'rate'}{'s' * (len(rates) > 1)}"
    if rates.dates is None:
        return f"{size}, with no dates"
    return f"{size}, {written(rates.dates[0])} to {written(rates.dates[-1])}"


def _fingerprint(rates: Rates) -> str:
    """Providers revise their files; this shows whether two pages had the same rates and dates."""
    digest = hashlib.sha256(rates.values.astype("<f8").tobytes())
    if rates.dates is not None:
        digest.update(rates.dates.values.astype("<M8[us]").tobytes())
    return digest.hexdigest()[:16]
