"""Redo the papers' studies, and print Markdown tables of our figures beside the printed ones."""

import argparse
import sys
import time
import warnings
from pathlib import Path

from benchmarks.data import DATA
from benchmarks.replication import all_models, li, pan_shao, shibor, zheng_song, zhou_qin_yang
from rateestim.exceptions import BoundaryWarning, MeanReversionWarning

STUDIES = {
    "shibor": shibor,
    "pan-shao": pan_shao,
    "li": li,
    "zhou-qin-yang": zhou_qin_yang,
    "zheng-song": zheng_song,
    "all-models": all_models,
}
PAGE = Path(__file__).parents[2] / "docs" / "replication.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replication", description=__doc__)
    parser.add_argument("study", nargs="?", choices=STUDIES, help="by default, all of them")
    parser.add_argument(
        "--update-page", action="store_true", help="also replace the tables of docs/replication.md"
    )
    options = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(
            f"The papers' series are not part of this repository, and {DATA} is absent. "
            "Set RATEESTIM_SHARED to the folder that holds data/shibor.csv and the rest."
        )
    # Dozens of these fits lie on a bound or do not revert, as the tables' estimates show.
    for expected in (BoundaryWarning, MeanReversionWarning):
        warnings.simplefilter("ignore", expected)

    for name in [options.study] if options.study else STUDIES:
        start = time.perf_counter()
        print(f"## {STUDIES[name].TITLE}\n")
        for table in STUDIES[name].tables():
            print(table, end="\n\n", flush=True)
            if options.update_page:
                PAGE.write_text(table.placed_in(PAGE.read_text("utf-8")), "utf-8")
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
