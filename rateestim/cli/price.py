"""``rateestim price``."""

from typing import Annotated, Any

from typer import Option

from rateestim.cli.common.market import Market
from rateestim.cli.common.options import Format, FormatOption, Paths, Seed, parse_numbers
from rateestim.cli.common.output import print_frame
from rateestim.cli.common.source import Source
from rateestim.exceptions import ParameterError


def _times(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=f"{help} Times are years from today.")


def run(
    source: Source,
    market: Market,
    bond: Annotated[str | None, _times("--bond", "YEARS", "Bonds, such as 2,10.")] = None,
    coupon: Annotated[float, Option("--coupon", metavar="RATE", help="Theirs, as 0.04.")] = 0.0,
    bond_option: Annotated[
        str | None, _times("--bond-option", "EXPIRY,MATURITY", "A call and a put.")
    ] = None,
    cap: Annotated[str | None, _times("--cap", "START,END", "A cap and a floor.")] = None,
    swaption: Annotated[
        str | None, _times("--swaption", "EXPIRY,END", "A payer and a receiver.")
    ] = None,
    strike: Annotated[
        float | None, Option("--strike", metavar="NUMBER", help="By default, at the money.")
    ] = None,
    period: Annotated[float, Option("--period", metavar="YEARS", help="Between payments.")] = 0.5,
    paths: Paths = 10_000,
    seed: Seed = 0,
    output: FormatOption = Format.table,
) -> None:
    """Price bonds and options, from a saved model or a curve."""
    import numpy as np
    import pandas as pd

    from rateestim.pricing.instruments import swap_terms
    from rateestim.pricing.simulation import Price
    from rateestim.pricing.zero_curve import coupons

    given = {"bond_option": bond_option, "cap": cap, "swaption": swaption}
    wanted = {name: parse_numbers(text) for name, text in given.items() if text}
    p = market.pricer(source, needs_volatility=bool(wanted), n_paths=paths, random_state=seed)
    rows: list[dict[str, Any]] = []
    if bond or not wanted:
        ends = parse_numbers(bond or "1,2,5,10,30")
        prices = p.coupon_bond(ends, coupon, period)
        values, errors = prices if isinstance(prices, Price) else (prices, np.nan * prices)
        for end, value, error in zip(ends, values, errors, strict=True):
            rows.append({"instrument": "bond", "end": end, "price": value, "standard_error": error})
    for name, times in wanted.items():
        method = getattr(p, name)
        if len(times) != 2:
            raise ParameterError(f"--{name.replace('_', '-')} takes two times, such as 1,6.")
        first, last = p.bond(times)
        if name == "bond_option":
            terms = [*times, last / first if strike is None else strike]
            found = {side: method(*terms, side) for side in ("call", "put")}
        else:
            paid, accruals = coupons(*swap_terms(times[0], times[1], period, 0)[:3])
            terms = [
                *times,
                period,
                (first - last) / (accruals @ p.bond(paid)) if strike is None else strike,
            ]
            sides = {"cap": p.cap, "floor": p.floor}
            if name == "cap":
                found = {side: price(*terms) for side, price in sides.items()}
            else:
                found = {side: method(*terms, side) for side in ("payer", "receiver")}
        known = {"start": times[0], "end": times[1], "strike": terms[-1]}
        rows += [{"instrument": side, **known, "price": value} for side, value in found.items()]
    table = pd.DataFrame(
        rows, columns=["instrument", "start", "end", "strike", "price", "standard_error"]
    )
    shown = table.dropna(axis=1, how="all") if output is Format.table else table
    print_frame(shown.set_index("instrument"), output, "Prices for a notional of 1")
