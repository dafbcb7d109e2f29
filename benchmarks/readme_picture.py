"""Draw the README's picture: a ranking of models of the Treasury bill rate, and a forecast.

The models see the rates up to the end of 2006.

    python benchmarks/readme_picture.py
"""

from pathlib import Path

from matplotlib.figure import Figure

from rateestim import compare, load_treasury_bills
from rateestim.report.plots.comparison import plot_ranking
from rateestim.report.plots.forecast import plot_forecast

PICTURE = Path(__file__).parents[1] / "docs/images/readme.png"
MODELS = ["merton", "gbm", "vasicek", "cir", "ckls", "jump-vasicek", "garch", "cir-sv"]


def main() -> None:
    comparison = compare(MODELS, load_treasury_bills()[:"2006"].rename("3-month bill rate, %"))
    figure = Figure((10, 3.6), layout="constrained")
    ranking, fan = figure.subplots(1, 2, width_ratios=(2, 3), gridspec_kw={"wspace": 0.06})
    plot_ranking(comparison, ax=ranking)
    plot_forecast(comparison.best_model, 16, history=72, n_paths=200_000, ax=fan)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=160, bbox_inches="tight", pad_inches=0.15)
    print(f"Wrote {PICTURE.name}, {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
