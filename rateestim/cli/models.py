"""``rateestim models``."""

from typing import Annotated

from typer import Option

from rateestim.cli.common.options import Format, FormatOption
from rateestim.cli.common.output import print_frame


def run(
    kind: Annotated[
        str, Option("--kind", metavar="KIND", help="short-rate, forecaster or curve.")
    ] = "short-rate",
    output: FormatOption = Format.table,
) -> None:
    """List the models."""
    import pandas as pd

    from rateestim.core.registry import REGISTRY
    from rateestim.models.catalogue import list_models

    rows = [
        (name, entry.family, "positive" if entry.positive_only else "any", entry.description)
        for name in list_models(kind)
        for entry in [REGISTRY[name]]
    ]
    table = pd.DataFrame(rows, columns=["model", "family", "rates", "description"])
    print_frame(table.set_index("model"), output)
