"""What users stored with an earlier release still opens, and says what it said."""

import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rateestim as rs
from tests.released.write import answers, rates

FOLDER = Path(__file__).parent / "743ae5c"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_answers(model, name):
    found = answers(model)
    assert set(found.pop("facts")) >= set(EXPECTED[name]["facts"])
    for key, values in found.items():
        assert_allclose(values, EXPECTED[name][key], rtol=1e-4, err_msg=key)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_model_says_what_it_said(name, tmp_path):
    for model in (unpickled(name), rs.load_model(FOLDER / f"{name}.json")):
        assert_answers(model, name)
        model.save(tmp_path / "again.json")
        assert_answers(rs.load_model(tmp_path / "again.json"), name)
        assert_answers(pickle.loads(pickle.dumps(model)), name)
        assert "Series" in str(model.results_.summary())
        later = rates()[2]
        assert np.isfinite(model.update(later[:3]).simulate(2, 5, dates=later.index[3:5])).all()


def test_stored_results_print():
    for name, result in unpickled("results").items():
        assert len(str(result.summary() if hasattr(result, "summary") else result)) > 40, name


def test_other_stored_objects_work():
    stored, training = unpickled("others"), rates()[0]
    assert stored["unfitted"].fit(training).params_ == rs.GARCH(tick=0).fit(training).params_
    assert np.isfinite(rs.log_score(stored["pipeline"], rates()[1]))
    for law in [*stored["laws"], stored["steps"].law]:
        assert_allclose(law.cdf(law.ppf(0.3)), 0.3)


@pytest.mark.parametrize("name", ["vasicek", "garch-jump-1", "cir-sv"])
def test_a_new_pickle_names_few_classes(name):
    model = rs.make_model(name).fit(rates()[0])
    words = {arg for _, arg, _ in pickletools.genops(pickle.dumps(model)) if isinstance(arg, str)}
    assert {word.removeprefix("rateestim.") for word in words if "rateestim." in word} <= {
        type(model).__module__.removeprefix("rateestim."),
        *("core.results", "inference.estimation", "exceptions"),
        *("series.checking", "series.timing.clock", "series.spacing"),
    }
