import csv
import io

import pytest

from rateestim import Vasicek, load_treasury_bills
from rateestim.exceptions import DataWarning


def test_the_csv_keeps_each_cell_whole_and_text_as_text():
    rates = load_treasury_bills().rename("=1+1, or more")
    with pytest.warns(DataWarning, match="uneven"):
        results = Vasicek().fit(rates[rates.index.month != 4]).results_
    rows = {label: cells for label, *cells in csv.reader(io.StringIO(results.summary().as_csv()))}
    assert rows["Series"] == ["'=1+1, or more"]
    assert rows["AIC, BIC"] == [f"{results.aic:.2f}, {results.bic:.2f}"]
    assert float(rows["Log-likelihood"][0]) == pytest.approx(results.llf, abs=0.01)
    assert [float(cell) for cell in rows["kappa"][-2:]] == pytest.approx(
        results.conf_int().loc["kappa"].tolist(), rel=1e-4
    )
    assert rows["Note"] == results.notes
