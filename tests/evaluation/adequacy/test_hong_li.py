import pickle

import numpy as np
import pytest

from rateestim import Vasicek, hong_li_test
from rateestim.evaluation.adequacy import hong_li
from rateestim.exceptions import InputError
from tests.shared import overnight_shibor

UNIFORM = np.random.default_rng(0).random(300)


def test_reference_statistics():
    rates = overnight_shibor()
    test = hong_li_test(Vasicek().fit(rates).pit(rates))
    assert [test.q[1], test.w(5), test.w(10)] == pytest.approx([1538.1, 3073.5, 3998.8], rel=1e-4)
    expected = {(1, 1): 50.14, (2, 1): 86.09, (1, 2): 47.29, (2, 2): 106.62}
    expected |= {(3, 3): 131.87, (4, 4): 133.60}
    assert {pair: test.m(*pair, 20) for pair in expected} == pytest.approx(expected, rel=1e-3)


def slow_q(z, lag, n_nodes=3000):
    """The definition, on a grid far finer than the product's."""
    n, x = len(z), (np.arange(n_nodes) + 0.5) / n_nodes
    h = z.std(ddof=1) * n ** (-1 / 6)

    def kernels(points):
        return 15 / 16 * np.maximum(1 - ((x[:, None] - points) / h) ** 2, 0) ** 2 / h

    k = kernels(z) / kernels(x).mean(axis=1, keepdims=True)
    overlap, mass = k.T @ k / n_nodes, k.mean(axis=0)
    square = np.mean(overlap[lag:, lag:] * overlap[:-lag, :-lag])
    distance = square - 2 * np.mean(mass[lag:] * mass[:-lag]) + 1
    centre = ((1 / h - 2) * 5 / 7 + 2 * 0.9198592727) ** 2 - 1
    return h * ((n - lag) * distance - centre) / np.sqrt(0.5333671436)


@pytest.mark.parametrize(
    "z",
    [UNIFORM, UNIFORM**6, UNIFORM.round(1), np.append(0.5 + UNIFORM / 50, [0.3, 0.62])],
    ids=["uniform", "piled at zero", "tied", "bunched"],
)
def test_the_grid_gives_the_definition(z):
    assert hong_li_test(z).q[2] == pytest.approx(slow_q(z, 2), rel=1e-3, abs=0.005)


def test_a_tiny_bandwidth_needs_no_huge_grid():
    assert hong_li_test(0.5 + UNIFORM * 1e-7).q[1] > 1e6


def test_w_reaches_past_the_lags_of_q():
    assert hong_li_test(UNIFORM, lags=2).w(6) == pytest.approx(hong_li_test(UNIFORM).w(6))


def test_simulated_pvalues_have_the_right_size_and_normal_ones_do_not():
    series = np.random.default_rng(1).random((600, 200))
    statistics = [hong_li_test(z, lags=5).w() for z in series]
    assert 0.03 <= np.mean([w.pvalue <= 0.05 for w in statistics]) <= 0.07
    assert np.mean([w.normal_pvalue <= 0.05 for w in statistics]) > 0.1


def test_a_long_series_is_tested_against_short_ones_with_its_own_bandwidth(monkeypatch):
    z = np.random.default_rng(2).random(3000)
    full = hong_li_test(z, lags=5, n_simulations=1999).w()._draws()
    monkeypatch.setattr(hong_li, "_ENOUGH_ROWS", 500)
    short = hong_li_test(z, lags=5, n_simulations=1999).w()._draws()
    assert not np.array_equal(short, full)
    assert 0.035 <= np.mean(full > np.quantile(short, 0.95)) <= 0.065


def test_dependence_with_uniform_margins_is_found():
    test = hong_li_test(np.sort(UNIFORM.reshape(-1, 3)).ravel(), n_simulations=99)
    assert test.pvalue == test.m(1, 1).pvalue == 0.01
    assert "do not allow for estimated" in " ".join(test.summary().split())


def test_a_seed_repeats_and_results_pickle():
    first, other = (hong_li_test(UNIFORM, n_simulations=99, random_state=seed) for seed in (1, 2))
    assert pickle.loads(pickle.dumps(first.w(3))).pvalue == first.w(3).pvalue
    assert not first.table["pvalue"].equals(other.table["pvalue"])


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (UNIFORM[:10], "Too few rows"),
        (np.append(UNIFORM, 1.2), r"\[0, 1\].*1.2 at position 300"),
        (np.append(UNIFORM, np.nan), "missing"),
        (np.full(100, 0.5), "all 0.5"),
        ([], "empty"),
        (Vasicek(), "not fitted"),
    ],
)
def test_bad_transforms_are_named(z, message):
    with pytest.raises(InputError, match=message):
        hong_li_test(z)
