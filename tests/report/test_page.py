import json
import os
import re
import shutil
import subprocess
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from rateestim import CKLS, JumpVasicek, load_example_curves, load_treasury_bills
from rateestim.exceptions import InputError, ParameterError
from rateestim.report import sections, study
from rateestim.report.page import write_report
from tests.report.pages import Page, leave_out_charts

BILLS = load_treasury_bills()
NAME = '<script>alert(1)</script> 隔夜 $x$ "&'
MODELS = ["vasicek", "cir", CKLS(gamma=1.5)]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private-folder")
    return write_report(BILLS.rename(NAME), folder / "page.html", MODELS, backtest=True)


@pytest.fixture(scope="module")
def page(path):
    return Page(path)


def test_the_sections_come_in_order_and_none_is_missing(page):
    assert page.text("h2").split() == [
        *("Model", "States", "Backtest", "Data", "Ranking", "Diagnostics", "Warnings", "Reproduce")
    ]
    assert "0.12% on 1 Jul 2009" in page.text("#answer")
    assert "cir fits best of 3 models" in page.text("#model")
    assert 'class="missing"' not in page.source


def test_the_page_needs_nothing_outside_itself(page):
    ids = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
    assert len(ids) == len(set(ids))
    links = re.findall(r'(?:href="|src="|url\()([^")]*)', page.source)
    assert {link for link in links if not link.startswith("data:")} <= {f"#{id}" for id in ids}
    assert "http:" not in page.source
    assert "private-folder" not in page.source


def test_a_name_stays_text_in_the_page_and_its_plots(page):
    assert "script" not in {tag for tag, _ in page.elements}
    assert page.text("h1") == NAME
    assert NAME in page.text("svg")


def test_the_call_on_the_page_gives_the_same_page_under_any_style(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with matplotlib.style.context("dark_background"):
        names = {"write_report": write_report, "rates": BILLS.rename(NAME), "CKLS": CKLS}
        assert Page(eval(page.text("code"), names)).source == page.source
        assert matplotlib.rcParams["svg.fonttype"] == "path"
    assert not pyplot.get_fignums()


def test_a_short_series_says_what_is_missing(tmp_path):
    page = Page(write_report(BILLS.values[:12], tmp_path / "p.html", ["cir"], backtest=True))
    assert "no dates" in page.text("#data")
    assert "could not be run. Too few rows" in page.text("#diagnostics")
    assert "too short" in page.text("#answer")


@pytest.mark.parametrize("rates", [[1.0], [2.0] * 40])
def test_a_series_that_no_model_fits_still_gets_a_page(tmp_path, rates):
    page = Page(write_report(rates, tmp_path / "p.html", ["vasicek", "merton"], backtest=True))
    assert "Latest" in page.text("#answer")
    assert "No model could be fitted" in page.text("#model")


def test_a_fault_in_one_section_leaves_the_rest(tmp_path, monkeypatch):
    leave_out_charts(monkeypatch)
    monkeypatch.setattr(sections, "default_states", lambda _: 1 / 0)
    page = Page(write_report(BILLS - 2, tmp_path / "p.html", ["vasicek", "cir"]))
    assert "could not be finished. ZeroDivisionError" in page.text("#states")
    assert "cir could not be fitted" in page.text("#model")
    assert "Forecast" in page.text("#answer")


def test_a_winner_learned_by_particles_shows_its_learning(tmp_path):
    model = JumpVasicek(method="particle", n_particles=1000)
    page = Page(write_report(BILLS, tmp_path / "p.html", [model]))
    assert "90% interval" in page.text("#model")
    assert 'class="missing"' not in page.source


def test_a_long_series_gives_a_small_page_that_keeps_its_spikes(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "diagnose", partial(study.diagnose, n_simulations=19))
    rates = 5 + 0.01 * np.random.default_rng(0).standard_t(4, 25_000).cumsum()
    rates[12_345] = 1000
    dates = pd.bdate_range("1930-01-01", periods=len(rates))
    page = Page(write_report(pd.Series(rates, dates), tmp_path / "p.html", ["vasicek"]))
    assert len(page.source) < 300_000
    level = max(re.findall(r' d="([^"]*)"', page.source.partition('id="data"')[2])[:100], key=len)
    heights = np.array(re.findall(r"[\d.]+", level), float)[1::2]
    assert np.ptp(heights) > 150  # of the 223 points that the panel is high


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": ["vasiceck"]}, "Did you mean"),
        ({"horizon": 0}, "horizon"),
        ({"dt": -1}, "dt must be"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_a_bad_option_raises_and_leaves_an_earlier_page(tmp_path, options, cause):
    (tmp_path / "p.html").write_text("earlier")
    with pytest.raises(ParameterError, match=cause):
        write_report(BILLS, tmp_path / "p.html", **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_bad_path_is_refused(tmp_path):
    for path, cause in (
        (tmp_path, "a folder"),
        (tmp_path / "no/p.html", "not exist"),
        (BILLS, "first"),
    ):
        with pytest.raises(InputError, match=cause):
            write_report(BILLS, path)


# The page forbids scripts, so this frames it at each width and measures it from outside.
_RULER = """<!DOCTYPE html><body><pre></pre><script>
for (const width of [360, 1200]) {
  const frame = Object.assign(document.createElement("iframe"), {width, src: "page.html"});
  frame.onload = () => {
    const page = frame.contentDocument, root = page.documentElement;
    const texts = [...page.querySelectorAll("svg text")].filter(text => text.checkVisibility());
    const pixels = text => parseFloat(text.style.fontSize) * Math.hypot(
      text.getScreenCTM().a, text.getScreenCTM().b);
    document.querySelector("pre").append(JSON.stringify({
      overflow: root.scrollWidth - root.clientWidth,
      charts: [...page.querySelectorAll("svg")].filter(svg => svg.clientWidth > 250).length,
      smallest: Math.min(...texts.map(pixels)),
      heading: page.querySelector("h1").textContent.length,
    }) + "\\n");
  };
  document.body.append(frame);
}
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_fits_a_phone_and_a_desktop_in_chromium(path, tmp_path):
    shutil.copy(path, tmp_path)
    (tmp_path / "ruler.html").write_text(_RULER)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " hide-scrollbars" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "ruler.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    views = [json.loads(line) for line in re.search("<pre>(.*?)</pre>", dom, re.S)[1].splitlines()]
    assert len(views) == 2
    for view in views:
        assert (view["overflow"], view["charts"], view["heading"]) == (0, 13, len(NAME))
        assert view["smallest"] > 7


def test_particles_that_learn_nothing_leave_no_hole(tmp_path):
    held = {"kappa": 0.1, "theta": 5, "sigma": 1, "jump_rate": 0.5, "jump_mean": 0, "jump_std": 2}
    model = JumpVasicek(method="particle", n_particles=1000, fixed=held)
    assert "could not" not in Page(write_report(BILLS, tmp_path / "p.html", [model])).text("#model")


def test_a_panel_gets_a_page(tmp_path):
    yields = load_example_curves()
    page = Page(write_report(yields, tmp_path / "p.html", ["dns", "afns"], title="Zero curve"))
    assert page.text("h1") == "Zero curve"
    assert f"Latest 10-year yield {yields[10].iloc[-1]:.2f}%" in page.text("#answer")
    assert "afns fits best of 2 models" in page.text("#model")
    assert 'class="missing"' not in page.source
