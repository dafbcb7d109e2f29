import numpy as np
import pytest

from benchmarks.size_and_power import DAY, FAST, JUMPS, simulate
from rateestim import compare, describe, load_treasury_bills, screen
from rateestim.evaluation.adequacy.screening import tail_index
from rateestim.exceptions import InputError
from tests.shared import overnight_shibor, series


@pytest.mark.parametrize(
    ("column", "published"),
    [
        ("1D", [-1.0782, 0.7759, 0.0972, -0.2589, 26.9025]),
        ("2W", [-1.5153, 0.7323, 0.0969, -2.7083, 53.9854]),
    ],
)
def test_table_1_of_the_shibor_paper(column, published):
    description = describe(series("shibor.csv", column, end="2012-09-10"))
    row = description.table.loc["log change", ["min", "max", "std", "skewness", "kurtosis"]]
    assert row.tolist() == pytest.approx(published, abs=5e-5)
    assert (description.tick, description.spacing.name) == (0.0001, "business daily")


def test_describe_says_what_it_cannot_give():
    description = describe([0.5, 0.5, -0.25, 0.5, 0.5])
    assert description.table.index.tolist() == ["level", "change"]
    assert (description.tick, description.unchanged_share) == (0.75, 0.5)
    assert "-0.25 at position 2" in description.summary()
    assert "level is constant" in describe([2.0] * 5).summary()
    with pytest.raises(InputError, match="Too few rows"):
        describe([1.0, 2.0])


def test_reference_screenings():
    overnight = screen(overnight_shibor())
    assert overnight.tail_index == pytest.approx(0.3343, rel=1e-3)
    assert overnight.fat_tails
    # On Zhou, Qin and Yang's own sample the changes pass ADF, and the level does not.
    theirs = screen(series("shibor.csv", "3M", end="2008-04-08"))
    assert theirs.table.loc["ADF, level", "pvalue"] == pytest.approx(0.97, abs=0.005)
    assert theirs.table.loc["ADF, log changes", "pvalue"] < 0.001
    assert not theirs.mean_reverting


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("gbm", {"mu": 0.0, "sigma": 0.2}),
        ("jump-gbm", {"mu": 0.0, "sigma": 0.1} | JUMPS | {"jump_std": 0.05}),
        ("vasicek", FAST | {"sigma": 6.0}),
        ("cir", FAST | {"sigma": 3.0}),
        ("jump-vasicek", FAST | JUMPS),
    ],
)
def test_it_finds_the_class_of_a_simulated_series(name, fixed):
    found = [name in screen(simulate(name, fixed, DAY, 1000, seed)).models for seed in range(5)]
    assert sum(found) >= 4


def test_the_tail_index_of_a_pareto_law():
    sizes = np.random.default_rng(0).pareto(2, 50_000) + 1
    assert tail_index(sizes) == (pytest.approx(0.5, abs=0.05), 5000)


def test_its_models_go_straight_to_compare_whatever_the_sign():
    rates = load_treasury_bills() - 3
    screening = screen(rates)
    assert list(screening.skipped) == ["jump-gbm"]
    assert set(compare(screening.models, rates).models) == set(screening.models)


def test_units_do_not_matter():
    percent, points = (screen(load_treasury_bills() * scale).table for scale in (1, 1e-4))
    np.testing.assert_allclose(percent, points, rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("steps", [[1.0, 1.25], [1.0, 1.25, 1.5, 1.25], [0.0, -0.1, -0.2]])
def test_a_policy_rate_that_hardly_moves(steps):
    screening = screen(np.repeat(steps, 100))
    assert screening.fat_tails
    assert "too few or too alike" in screening.summary()


@pytest.mark.parametrize(
    ("rates", "message"), [(np.ones(99), "constant"), (np.arange(1, 99), "same"), ([1, 2], "few")]
)
def test_what_cannot_be_screened_is_said(rates, message):
    with pytest.raises(InputError, match=message):
        screen(rates)
