"""``rateestim curve``."""

from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from rateestim.cli.common.choice import Load, take_in_later_rates
from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Calendar,
    Dt,
    Format,
    FormatOption,
    Jobs,
    Seed,
    Step,
    Units,
    Verbose,
    parse_models,
    parse_number,
    parse_numbers,
    workers,
)
from rateestim.cli.common.output import print_frame, print_text, progress_bar
from rateestim.cli.common.source import Source
from rateestim.exceptions import ParameterError

Kind = Annotated[str, Option("--kind", metavar="KIND", help="The yields: auto, zero or par.")]


def run(
    source: Source,
    models: Annotated[
        list[str] | None,
        Option(
            "--model", "--models", "-m", metavar="NAMES", help="One to fit, or several to rank."
        ),
    ] = None,
    load: Load = None,
    horizon: Annotated[
        int | None, Option("--horizon", min=1, metavar="STEPS", help="Print a forecast.")
    ] = None,
    premium: Annotated[bool, Option("--premium", help="Print the term premium.")] = False,
    maturities: Annotated[
        str | None, Option("--maturities", metavar="YEARS", help="Those to print, such as 2,10.")
    ] = None,
    backtest: Annotated[
        bool, Option("--backtest", help="Test forecasts at --horizon against a random walk.")
    ] = False,
    save: Annotated[
        str | None, Option("--save", metavar="MODEL.json", help="Keep the fitted model.")
    ] = None,
    kind: Kind = "auto",
    bootstrap: Annotated[bool, Option("--bootstrap", help="Turn par yields into zero.")] = False,
    units: Units = "auto",
    step: Step = None,
    calendar: Calendar = None,
    dt: Dt = "auto",
    jobs: Jobs = None,
    seed: Seed = 0,
    verbose: Verbose = False,
    output: FormatOption = Format.table,
) -> None:
    """Fit, rank and forecast models of a whole yield curve."""
    import rateestim as rs
    from rateestim.core.estimator import coming_dates

    if premium and (horizon or backtest):
        raise ParameterError("--premium prints history. Drop it, or --horizon and --backtest.")
    if save is not None:
        source.refuse_to_replace(save, "--save")
    if load is None and source.is_saved_model():
        load, source = source.file, replace(source, file=None)
    reading = {"kind": kind, "bootstrap": bootstrap, "units": units}
    default = "afns" if premium else "dns,afns,vasicek-2f,vasicek-3f"
    candidates: Any = parse_models(models or [default], dt, seed, units=units)
    model: Any = rs.load_model(load) if load else None
    panel: Any = None
    if any(each._family != "curve" for each in [*candidates.values(), *filter(None, [model])]):
        raise ParameterError("This takes curve models; rateestim models --kind curve lists them.")
    if model is None or source.file is not None or backtest:
        panel = source.read_panel(**reading)
    if backtest:
        with progress_bar("Backtesting") as progress:
            design: Any = {"horizon": horizon or 1, "refit_every": max(len(panel) // 20, 12)}
            tried = rs.backtest(
                candidates, panel, n_jobs=workers(jobs, panel), progress=progress, **design
            )
        return (
            print_text(tried) if output is Format.table else print_frame(tried.rmse_ratios, output)
        )
    ranking = None
    if model is not None and panel is not None:
        take_in_later_rates(model, panel)
    elif model is None and len(candidates) == 1:
        model = next(iter(candidates.values())).fit(panel)
    elif model is None:
        with progress_bar("Fitting") as progress:
            ranking = rs.compare(candidates, panel, n_jobs=workers(jobs, panel), progress=progress)
        model = ranking.best_model
    if save is not None:
        model.save(save)
        print_note(f"Saved {model._label()} to {save}.")
    wanted = maturities and parse_numbers(maturities)
    if premium or not hasattr(model, "results_"):
        if horizon:
            raise ParameterError(f"{model._label()} makes no forecasts. Drop --horizon.")
        title = f"Term premium by {model._label()}, in {model.units_.name}"
        print_frame(model.term_premium(wanted, panel).rename(columns="{:g}".format), output, title)
    elif horizon:
        for text in [ranking.headline, *ranking.warnings.get(ranking.best, [])] if ranking else []:
            print_note(text)
        when = {"calendar": calendar, "step": step and parse_number(step)}
        forecast = model.forecast(horizon, maturities=wanted, **when)
        forecast = forecast.drop(columns="date", errors="ignore")
        if (dates := coming_dates(model, horizon, **when)) is not None:
            forecast.insert(0, "date", dates.repeat(len(forecast) // horizon))
        print_frame(forecast, output, f"{model._title()}, in {model.units_.name}")
    elif output is Format.table:
        print_text(ranking.summary(verbose) if ranking else model.results_.summary())
    else:
        print_frame(ranking.table if ranking else model.results_.to_frame(), output)
