import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from rateestim import CIR, list_models, load_treasury_bills
from rateestim.cli import COMMANDS, app
from tests.shared import shared_path

BILLS = load_treasury_bills()


def run(*arguments, status=0, input=None):
    result = CliRunner().invoke(app, [str(a) for a in arguments], input, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def table(*arguments):
    return pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout), index_col=0)


def test_the_comparison_of_the_shibor_paper():
    command = "compare", shared_path("data/shibor.csv"), "--column", "1D", "--end", "2012-09-10"
    command += "--models", "merton,gbm,vasicek,cir,mrjd"
    ranking = table(*command)
    assert {"k", "llf", "aic", "bic", "converged"} <= set(ranking)
    assert ranking.index.tolist() == ["jump-vasicek", "gbm", "cir", "vasicek", "merton"]
    assert_allclose(ranking["llf"], [1046.53, 350.94, -54.37, -577.52, -599.80], atol=0.005)
    text = run(*command).stdout
    assert "Vuong" not in text
    assert "Vuong" in run(*command, "--verbose").stdout
    assert "jump-vasicek fits best" in text


def test_models_that_do_not_suit_the_data_are_left_out_with_the_reason(tmp_path):
    (BILLS - 2).to_csv(tmp_path / "negative.csv")
    result = json.loads(run("compare", tmp_path / "negative.csv", "--format", "json").stdout)
    ranked = [row["model"] for row in result["table"]]
    assert sorted([*ranked, *result["skipped"]]) == sorted(list_models())
    assert "positive" in result["skipped"]["cir"]
    assert result["best"] == ranked[0]


def test_a_failed_model_is_reported_beside_the_csv(tmp_path):
    (BILLS - 2).to_csv(tmp_path / "negative.csv")
    result = run("compare", tmp_path / "negative.csv", "-m", "cir,vasicek", "--format", "csv")
    assert len(result.stdout.splitlines()) == 2
    assert "Failed: cir" in result.stderr


def test_models_take_options():
    ranking = table("compare", "--models", "ckls(gamma=1.5, transition=euler), cir")
    assert set(ranking.index) == {"ckls(gamma=1.5, transition=euler)", "cir"}


def test_models_may_be_given_one_by_one():
    assert set(table("compare", "-m", "cir,gbm", "-m", "merton").index) == {"cir", "gbm", "merton"}


def test_fit_forecast_and_simulate_give_what_python_gives():
    model = CIR(dt=1 / 250, fixed={"kappa": 9}).fit(BILLS["1970":"2000"])
    options = "--model", "cir", "--dt", "1/250", "--fix", "kappa=9", "--start", 1970, "--end", 2000
    assert_allclose(table("fit", *options), model.results_.to_frame())
    assert run("fit", *options).stdout.strip() == str(model.results_.summary())
    document = json.loads(run("fit", *options, "--format", "json").stdout)
    assert document["params"] | document["held"] == model.params_
    forecast = table("forecast", *options, "--horizon", 3, "--quantiles", "0.1,0.9")
    assert forecast.pop("date").tolist() == ["2001-01-01", "2001-04-01", "2001-07-01"]
    assert_allclose(forecast, model.forecast(3, (0.1, 0.9)))
    paths = table("simulate", *options, "--steps", 4, "--paths", 2, "--seed", 7)
    assert_allclose(paths, model.simulate(4, 2, random_state=7))


def test_a_saved_model_forecasts_and_takes_in_later_rates(tmp_path):
    saved, rates = tmp_path / "model.json", tmp_path / "rates.csv"
    BILLS.to_csv(rates)
    run("fit", rates, "--end", 2000, "--model", "cir", "--save", saved)
    model = CIR().fit(BILLS[:"2000"])
    assert_allclose(table("forecast", saved).drop(columns="date"), model.forecast(10))
    assert_allclose(table("simulate", "--load", saved), model.simulate(10, 5, random_state=0))
    later = model.update(BILLS["2001":]).forecast(10)
    assert_allclose(table("forecast", rates, "--load", saved).drop(columns="date"), later)
    assert "own settings" in run("forecast", saved, "--model", "gbm", status=1).stderr


def test_a_saved_model_warns_of_another_series(tmp_path):
    saved, rates = tmp_path / "model.json", tmp_path / "rates.csv"
    run("fit", "--end", 2000, "--model", "cir", "--save", saved)
    for name, warns in (("tbilrate", False), ("basis points", True)):
        BILLS.rename(name).to_csv(rates)
        assert ("fitted to 'tbilrate'" in run("forecast", rates, "--load", saved).stderr) == warns


def test_saving_never_replaces_the_rates(tmp_path):
    BILLS.to_csv(rates := tmp_path / "rates.csv")
    assert "would replace" in run("fit", rates, "-m", "cir", "--save", rates, status=1).stderr
    assert rates.read_text().startswith("date,")


def test_standard_input():
    result = run("fit", "-", "--model", "merton", "--format", "json", input=BILLS.to_csv())
    assert json.loads(result.stdout)["nobs"] == 202


def test_models_lists_the_catalogue():
    assert table("models").index.tolist() == list_models()
    assert "dr = κ(θ − r)dt + σ√r dW" in run("models").stdout


def test_the_list_of_commands_cuts_no_sentence_short():
    text = CliRunner().invoke(app, ["--help"], terminal_width=78).stdout  # as on 80 columns
    assert "..." not in text.split("Commands:")[1]


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command):
    assert "Usage" in run(command, "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare absent.csv", "absent.csv"),
        ("compare --models vasicheck", "Did you mean 'vasicek'"),
        ("compare --models ,", "No models"),
        ("compare --models cir --dt 1/0", "dt must be"),
        ("compare --models cir --jobs 0", "n_jobs"),
        ("compare --column 1D", "tbilrate"),
        ("fit -m cir --start 2009-04", "Too few rows"),
        ("fit -m cir --end yesterday", "--end"),
        ("fit -m cir --fix kappa", "NAME=VALUE"),
        ("fit -m cir --fix kappa=fast", "finite number"),
        ("fit -m cir --fix kappa=1 --fix kappa=2", "'kappa' twice"),
        ("describe --where a=1 --where a=2", "'a' twice"),
        ("fit -m auto --fix kappa=1", "fix"),
        ("fit -m cir --save absent/model.json", "Cannot write"),
        ("forecast -m cir --quantiles 5,95", "between 0 and 1"),
        ("forecast absent.json", "absent.json"),
        ("simulate -m cir --steps 100000 --paths 100000 --format csv", "past the limit"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_status(arguments, message):
    result = run(*arguments.split(), status=1)
    assert result.stdout == ""
    assert result.stderr.count("Error:") == 1
    assert message in result.stderr.splitlines()[-1]


def test_a_column_name_stays_text(tmp_path):
    BILLS.rename("[red]\x1b[2Jrate").to_csv(tmp_path / "rates.csv")
    output = run("fit", tmp_path / "rates.csv", "--model", "vasicek").output
    assert "[red]" in output
    assert "\x1b" not in output


def test_text_in_csv_is_never_a_formula(capsys):
    from rateestim.cli.common.output import print_csv

    print_csv(pd.DataFrame({"=1+1": [-1.5, np.nan]}, pd.Index(["@SUM(A1)", "cir"], name="model")))
    assert capsys.readouterr().out == "model,'=1+1\n'@SUM(A1),-1.5\ncir,\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_only():
    import pty

    command = [sys.executable, "-m", "rateestim", "compare", "--models", "merton,vasicek"]
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment, check=True)
    assert b"Fitting" in os.read(ours, 100_000)
    os.close(ours)
    os.close(theirs)
    assert "Fitting" not in run(*command[3:]).output
