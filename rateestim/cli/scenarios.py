"""``rateestim scenarios``."""

from typing import Annotated

from typer import Option

from rateestim.cli.common.market import Market
from rateestim.cli.common.options import Seed, Step, parse_number, parse_numbers
from rateestim.cli.common.output import print_text, progress_bar
from rateestim.cli.common.source import Source


def run(
    source: Source,
    market: Market,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="Ending in .csv or .parquet.")
    ] = "scenarios.csv",
    years: Annotated[float, Option("--years", metavar="YEARS", help="How far ahead.")] = 30.0,
    paths: Annotated[int, Option("--paths", min=1, metavar="N", help="How many paths.")] = 1_000,
    step: Step = "M",
    maturities: Annotated[
        str | None, Option("--maturities", metavar="YEARS", help="Of each curve, such as 2,10.")
    ] = None,
    measure: Annotated[
        str, Option("--measure", metavar="KIND", help="risk-neutral or real-world.")
    ] = "risk-neutral",
    seed: Seed = 0,
) -> None:
    """Write scenarios of rates, curves and discount factors."""
    from rateestim.pricing.scenario_files import write_scenarios

    source.refuse_to_replace(output, "--output")
    p = market.pricer(source, needs_volatility=True)
    with progress_bar("Simulating") as progress:
        test = write_scenarios(
            p,
            output,
            years,
            paths,
            step=parse_number(step or "M"),
            maturities=maturities and parse_numbers(maturities),
            measure=measure,
            random_state=seed,
            progress=progress,
        )
    print_text(f"Wrote {paths:,} {measure} paths, in decimals, to {output}.")
    if test is not None:
        verdict = "passed" if test["passed"].all() else "FAILED; use more paths"
        print_text(
            f"Martingale test: {verdict}. Of {len(test)} bond prices, the furthest from today's is "
            f"{test['z'].abs().max():.1f} standard errors away."
        )
