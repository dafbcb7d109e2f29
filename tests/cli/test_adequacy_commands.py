import json

import pytest

from rateestim import Vasicek, diagnose, load_treasury_bills, screen
from tests.cli.test_commands import run, table

BILLS = load_treasury_bills()


def test_describe_ends_in_a_class_of_models():
    assert "jump-merton, jump-gbm" in run("describe").stdout
    assert table("describe").loc["level", "max"] == BILLS.max()
    document = json.loads(run("describe", "--format", "json").stdout)
    assert document["screening"]["models"] == screen(BILLS).models
    assert document["spacing"]["name"] == "quarterly"


def test_a_series_too_short_to_screen_is_still_described():
    result = run("describe", "--end", "1961-01-01")
    assert "log change" in result.stdout
    assert "Too few rows" in result.stderr


def test_diagnose_in_and_out_of_sample():
    assert "vasicek is rejected" in run("diagnose", "--model", "vasicek").stdout
    document = json.loads(run("diagnose", "-m", "cir", "--holdout", 60, "--format", "json").stdout)
    assert (document["model"], document["in_sample"]) == ("cir", False)
    expected = diagnose(Vasicek().fit(BILLS[:-60]), BILLS[-60:]).table["statistic"]
    printed = table("diagnose", "-m", "vasicek", "--holdout", 60)["statistic"]
    assert printed.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(("rows", "message"), [(5, "Too few rows"), (999, "nothing to fit")])
def test_a_bad_holdout_is_one_message(rows, message):
    assert message in run("diagnose", "-m", "cir", "--holdout", rows, status=1).stderr
