"""``rateestim describe``."""

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import Format, FormatOption
from rateestim.cli.common.output import attributes, print_csv, print_json, print_text
from rateestim.cli.common.source import Source
from rateestim.exceptions import InputError

_DESCRIBED = "table tick unchanged unchanged_share notes"
_SCREENED = "models mean_reverting fat_tails table skipped notes verdict"


def run(source: Source, output: FormatOption = Format.table) -> None:
    """Summarise a series, and say which class of models to try."""
    from rateestim.evaluation.adequacy.description import describe
    from rateestim.evaluation.adequacy.screening import screen

    rates = source.read()
    description = describe(rates)
    if output is Format.csv:
        print_csv(description.table)
        return
    try:
        screening = screen(rates)
    except InputError as error:  # a short or constant series can still be described
        screening = None
        print_note(f"There is no screening. {error}")
    if output is Format.json:
        spacing = description.spacing and vars(description.spacing)
        found = screening and attributes(screening, _SCREENED)
        print_json(attributes(description, _DESCRIBED) | {"spacing": spacing, "screening": found})
    else:
        print_text("\n\n".join(part.summary() for part in (description, screening) if part))
