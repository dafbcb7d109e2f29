"""Stochastic volatility beside T, one pass of the ``particles`` package's bootstrap filter.

    OMP_NUM_THREADS=1 python -m benchmarks.speed_volatility

It reads overnight SHIBOR from the folder of shared data. Each function makes the work to be timed
from the rates; the work returns its log-likelihood.
"""

import math
import time
import warnings

import numpy as np

from rateestim import make_model
from rateestim.exceptions import RateEstimWarning

N_PARTICLES = 50_000


def peer_pass(rates, n_particles=N_PARTICLES):
    """The peer's own volatility model, on the residuals of ``vasicek-sv`` at our estimates."""
    import particles
    from particles.state_space_models import Bootstrap, StochVol

    p, values = make_model("vasicek-sv").fit(rates).params_, np.asarray(rates)
    residuals = np.diff(values) - p["kappa"] * (p["theta"] - values[:-1])
    model = StochVol(mu=p["vol_mean"], rho=1 - p["vol_kappa"], sigma=p["vol_sigma"])

    def work():
        run = particles.SMC(fk=Bootstrap(ssm=model, data=residuals), N=n_particles)
        run.run()
        return run.logLt

    return work


def one_likelihood(rates):
    model = make_model("vasicek-sv").fit(rates)
    return lambda: model.score(rates) * (len(rates) - 1)


def whole_fit(name):
    def make(rates):
        def work():
            results = make_model(name).fit(rates).results_
            return results.llf if results.bse.notna().all() else math.nan

        return work

    return make


def particle_filter(rates):
    held = make_model("vasicek-sv").fit(rates).params_
    model = make_model(
        "vasicek-sv", method="particle", fixed=held, n_particles=N_PARTICLES, n_jobs=2
    )
    return lambda: model.fit(rates).results_.llf


def particle_learning(rates):
    model = make_model("bs-mssv", method="particle", n_particles=N_PARTICLES, n_jobs=2)
    return lambda: model.fit(rates).results_.llf


# The work, and how many times it must fit into T.
TARGETS = {
    "One log-likelihood, vasicek-sv": (one_likelihood, 1000),
    "bs-sv fit with standard errors": (whole_fit("bs-sv"), 15),
    "bs-mssv fit with standard errors": (whole_fit("bs-mssv"), 3),
    "Particle filter, vasicek-sv, two cores": (particle_filter, 3),
    "Particle learning, bs-mssv, two cores": (particle_learning, 1),
}


def timed(work, patience=2.0):
    """The least wall time of a warm call, and its result. Quick work is repeated more often."""
    times = []
    while len(times) < 2 or sum(times[1:]) < patience:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times[1:]), result


def main():
    from tests.shared import overnight_shibor

    warnings.simplefilter("ignore", RateEstimWarning)
    rates = overnight_shibor()
    peer, llf = timed(peer_pass(rates))
    print(f"{'T, vasicek-sv':<40}{peer:9.4f} s{'':26}{llf:10.3f}")
    for label, (make, floor) in TARGETS.items():
        ours, llf = timed(make(rates))
        print(f"{label:<40}{ours:9.4f} s  T/{peer / ours:<8.1f}floor T/{floor:<6}{llf:10.3f}")


if __name__ == "__main__":
    main()
