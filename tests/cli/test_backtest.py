import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from rateestim import backtest, load_treasury_bills
from rateestim.cli import app


def run(*arguments):
    return CliRunner().invoke(app, ["backtest", "-m", "vasicek,cir", *arguments])


def test_the_ranking_is_the_library_s():
    options = "--initial", "1999/12", "--horizon", "1,4", "--window", "80", "--refit-every", "8"
    table = pd.read_csv(io.StringIO(run(*options, "--format", "csv").stdout), index_col="model")
    design = {"initial": "1999-12-31", "horizon": [1, 4], "window": 80, "refit_every": 8}
    expected = backtest(["vasicek", "cir"], load_treasury_bills(), **design).table
    pd.testing.assert_frame_equal(table, expected)
    assert "4 steps ahead" in run(*options).stdout


def test_forecasts_and_the_cache(tmp_path):
    options = ["--refit-every", "never", "--max-origins", "3", "--cache", str(tmp_path)]
    rows = json.loads(run(*options, "--forecasts", "--format", "json").stdout)
    assert [row["target"] for row in rows] == ["1984-04-01", "1984-07-01", "1984-10-01"] * 2
    assert len(list(tmp_path.iterdir())) == 2


def test_failures_reach_every_format(tmp_path):
    path = tmp_path / "rates.csv"
    (load_treasury_bills() - 1).to_csv(path)
    assert "needs positive rates" in " ".join(run(str(path)).stdout.split())
    assert "Failed: cir" in run(str(path), "--format", "csv").stderr
    assert json.loads(run(str(path), "--format", "json").stdout)["failures"][0]["model"] == "cir"


@pytest.mark.parametrize("option", ["--initial", "--horizon", "--refit-every", "--window"])
def test_a_bad_value_is_one_line(option):
    done = run(option, "soon")
    assert done.exit_code == 1
    assert done.stderr.splitlines()[-1].startswith("Error: ")
    assert "'soon'" in done.stderr
