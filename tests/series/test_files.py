import sys

import pytest

from rateestim import Vasicek, backtest, load_model, load_treasury_bills, write_report
from rateestim.series.files import write_atomically


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_private_file_stays_private(tmp_path):
    target = tmp_path / "model.json"
    target.touch(0o600)
    write_atomically(target, "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_tilde_is_the_home_folder_wherever_a_path_is_taken(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    rates = load_treasury_bills()
    model = Vasicek().fit(rates)
    model.save("~/model.json")
    assert load_model("~/model.json").params_ == model.params_
    backtest("vasicek", rates, initial=190, cache="~/blocks")
    assert write_report(rates, "~/page.html", ["vasicek"]) == tmp_path / "page.html"
    assert {"model.json", "blocks", "page.html"} <= {path.name for path in tmp_path.iterdir()}
