"""Print one table of every speed target. Arguments pick some of the groups."""

import sys
import warnings
from importlib import import_module

from benchmarks.markdown import Table
from benchmarks.speed.measuring import Row

GROUPS = (
    "fits",
    "volatility",
    "simd",
    "curves",
    "prices",
    "adequacy",
    "backtests",
    "reading",
    "waiting",
)


def seconds(time: float) -> str:
    return f"{time:.3g} s" if time >= 1 else f"{time * 1e3:.3g} ms"


def optional(value: float | None, pattern: str) -> str:
    return "" if value is None else format(value, pattern)


def cells(row: Row) -> dict[str, str]:
    return {
        "Work": row.work,
        "Ours": seconds(row.ours),
        "Peer": row.peer_name,
        "Its time": seconds(row.peer),
        "Ratio": f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}",
        "Floor": optional(row.floor, ".4g"),
        "Goal": optional(row.goal, ".4g"),
        "Verdict": row.verdict,
        "Our llf": optional(row.our_llf, ".2f"),
        "Its llf": optional(row.peer_llf, ".2f"),
        "Peak MB": optional(row.peak_mb, ".1f"),
        "Growth": row.growth,
    }


def main() -> None:
    warnings.simplefilter("ignore")
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"There is no group {unknown.pop()!r}. Choose from {', '.join(GROUPS)}.")
    rows = []
    for group in sys.argv[1:] or GROUPS:
        for row in import_module(f"benchmarks.speed.{group}").rows():
            print(f"{row.work}: {row.ratio:.3g}", file=sys.stderr)
            rows.append(cells(row))
    print(Table("Speed", list(rows[0]), [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
