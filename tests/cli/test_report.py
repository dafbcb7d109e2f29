import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rateestim import load_treasury_bills
from rateestim.cli import app
from tests.report.pages import Page, leave_out_charts
from tests.shared import shared_path

BILLS = load_treasury_bills()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments, status=0, input=None):
    result = CliRunner().invoke(
        app, ["report", *map(str, arguments)], input, catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result


def test_with_no_file_it_reports_on_the_bills_and_prints_the_answer(monkeypatch):
    leave_out_charts(monkeypatch)
    result, page = report("-m", "vasicek,cir", "--backtest"), Page("report.html")
    assert "cir fits best of 2 models" in result.stdout
    assert result.stdout.strip().splitlines()[0].replace(":", "") in page.text("#answer")
    assert "Treasury bill" in page.text("#data")
    assert "no-change" in page.text("#backtest")


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_the_command_on_the_page_gives_the_same_page(tmp_path, monkeypatch):
    leave_out_charts(monkeypatch)
    monkeypatch.setenv("HOME", str(tmp_path))
    file, column = tmp_path / "it's <b> $HOME.csv", "[red] 利率 `x`"
    rows = BILLS.rename(column).to_frame().assign(kind="a b", other=1.0)
    rows.to_csv(file, sep="\t", date_format="%d/%m/%Y")
    report(
        *(file, "-c", column, "--where", "kind=a b", "--separator", "\t", "--dayfirst"),
        *("--end", "2007-12-31", "--missing", "-x-", "--missing", "?", "--dt", "1/5", "--seed", 3),
        *("-m", "ckls(gamma=1.5), vasicek", "--horizon", 6, "-o", "my page.html"),
    )
    page = Page("my page.html")
    assert tmp_path.name not in page.source
    assert file.name in page.text("header")
    Path("my page.html").unlink()
    script = f"rateestim() {{ printf '%s\\0' \"$@\"; }}; {page.text('code')}"
    words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
    report(*os.fsdecode(words).split("\0")[1:-1])
    assert Page("my page.html").source == page.source


def test_standard_input_and_the_warnings_of_the_reader(monkeypatch):
    leave_out_charts(monkeypatch)
    result = report("-", "-m", "cir", input=BILLS.drop(BILLS.index[50:70]).to_csv())
    page = Page("report.html")
    warning = next(line for line in result.stderr.splitlines() if line.startswith("Warning: "))
    assert page.text("#warnings").count(warning.removeprefix("Warning: ")) == 1
    assert shlex.split(page.text("code"))[:3] == ["rateestim", "report", "-"]
    assert "standard input" in page.text("#reproduce")


def test_a_japanese_download():
    report(shared_path("downloads/mof_japan_jgb_sjis_head400.csv"), "-c", "1年", "-m", "merton")
    assert "1年" in Page("report.html").text("svg")


def test_the_page_never_replaces_the_rates():
    BILLS.to_csv("rates.csv")
    assert "would replace" in report("rates.csv", "-o", "./rates.csv", status=1).stderr
    assert Path("rates.csv").read_text().startswith("date,")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "Cannot read"),
        (["-o", "absent/page.html"], "folder does not exist"),
        (["-m", "nonsense"], "no model 'nonsense'"),
        (["--dt", "soon"], "dt must be"),
        (["--jobs", 0], "jobs"),
    ],
)
def test_a_mistake_is_one_line_and_no_file(arguments, cause):
    assert cause in report(*arguments, status=1).stderr.splitlines()[-1]
    assert not os.listdir()
