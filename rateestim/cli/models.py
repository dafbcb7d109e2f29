"""``rateestim models``."""

from rateestim.cli.options import Format, FormatOption
from rateestim.cli.output import print_frame


def run(output: FormatOption = Format.table) -> None:
    """List the models."""
    import pandas as pd

    from rateestim.models.catalogue import CATALOGUE

    rows = [
        (name, entry.family, "positive" if entry.positive_only else "any", entry.description)
        for name, entry in CATALOGUE.items()
    ]
    table = pd.DataFrame(rows, columns=["model", "family", "rates", "description"])
    print_frame(table.set_index("model"), output)
