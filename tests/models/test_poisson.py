"""The chunked Poisson sums, against sums of every term in logs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

from rateestim.distributions.normal import NormalMixture
from rateestim.models import poisson_kernels as kernels
from rateestim.models.jumps.one_jump import OneJump
from rateestim.models.poisson import PoissonJumps

COUNTS = np.arange(kernels.MOST_JUMPS)


def plainly(residual, variance, intensity, jump_mean, jump_variance):
    deviations = np.sqrt(variance + COUNTS * jump_variance)
    terms = stats.norm.logpdf(residual, COUNTS * jump_mean, deviations)
    terms += stats.poisson.logpmf(COUNTS, intensity)
    posterior = np.exp(terms - logsumexp(terms))
    return logsumexp(terms), posterior @ COUNTS, posterior[1:].sum()


def wild_steps(n, seed):
    rng = np.random.default_rng(seed)
    residuals, variances = rng.standard_t(1.2, n), 10 ** rng.uniform(-4, 0, n)
    return residuals, variances, 10 ** rng.uniform(-9, 2, n), rng.normal(0, 0.3, n), rng.random(n)


@pytest.mark.parametrize("n", [1, 31, 32, 33, 200])
def test_each_step_gets_the_terms_that_it_needs(n):
    residuals, *rest = steps = wild_steps(n, n)
    found = PoissonJumps(np.zeros(n), *rest).posterior(residuals)
    assert_allclose(found.T, [plainly(*step) for step in zip(*steps, strict=True)], rtol=1e-9)


@pytest.mark.parametrize(
    ("const", "ar", "shock"), [(0.02, 0.95, 0.3), (1e-10, 0.9, 0.9), (9, 0.8, 0)]
)
def test_the_intensity_may_leap_within_a_chunk(const, ar, shock):
    n, base, expected = 150, 1e-10, []
    table, steps = kernels.new_table(n), np.array(wild_steps(n, 0))
    steps[kernels.BOOST] = np.linspace(0.5, 2, n)
    table[: len(steps), :n] = steps
    kernels.solve(table, base, const, ar, shock)
    for residual, variance, boost, *size in steps.T:
        expected.append((*plainly(residual, variance, base * boost, *size), base))
        base = const + ar * base + shock * (expected[-1][1] / boost - base)
    assert_allclose(table[kernels.LOG_DENSITY : kernels.BY, :n].T, expected, rtol=1e-7)
    assert table[kernels.BASE, n] == pytest.approx(base, rel=1e-7)


def test_a_step_that_is_not_a_number_spoils_no_other():
    residuals, *rest = wild_steps(50, 1)
    law, spoilt = PoissonJumps(np.zeros(50), *rest), np.where(np.arange(50) == 7, np.nan, residuals)
    assert_allclose(law.logpdf(spoilt), law.logpdf(residuals) + 0 * spoilt, rtol=1e-9)


@pytest.mark.parametrize("chance", [np.float64(0.2), np.array([0.0, 0.3, 1.0])])
def test_one_jump_is_the_mixture_that_it_stands_for(chance):
    law = OneJump.of(np.array([1.0, 2.0, 3.0]), 0.04, chance, 0.5, 0.7)
    plain = NormalMixture(*law.components())
    assert_allclose([law.mean(), law.var()], [plain.mean(), plain.var()])
    assert_allclose(*(each.sample(np.random.default_rng(0)) for each in (law, plain)))
