"""Stochastic volatility and the whole comparison, beside T.

T is one pass of the bootstrap filter of the ``particles`` package, with 50,000 particles.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.data import overnight_shibor
from benchmarks.speed.fits import fit, growth_of_fit
from benchmarks.speed.measuring import Row, Work, in_turns, once, peak_mb, warm
from rateestim import compare, make_model

N_PARTICLES = 50_000


def peer_pass(rates: pd.Series, p: dict[str, float]) -> float:
    """The peer's own volatility model, on the residuals of ``vasicek-sv`` at our estimates."""
    import particles
    from particles.state_space_models import Bootstrap, StochVol

    values = rates.to_numpy()
    residuals = np.diff(values) - p["kappa"] * (p["theta"] - values[:-1])
    model = StochVol(mu=p["vol_mean"], rho=1 - p["vol_kappa"], sigma=p["vol_sigma"])
    run = particles.SMC(fk=Bootstrap(ssm=model, data=residuals), N=N_PARTICLES)
    run.run()
    return run.logLt


def by_particles(name: str, rates: pd.Series, held: dict[str, float] | None) -> float:
    model = make_model(name, method="particle", fixed=held, n_particles=N_PARTICLES, n_jobs=2)
    return model.fit(rates).results_.llf


def rows() -> Iterator[Row]:
    rates = overnight_shibor()
    model = make_model("vasicek-sv").fit(rates)
    peer = partial(peer_pass, rates, model.params_)
    peer_llf = peer()

    def beside_peer(ours: Work) -> tuple[float, float]:
        """The peer is warm already and takes seconds, so one pass a turn will do."""
        return in_turns(partial(warm, ours, 0.15, 1), partial(once, peer), rounds=3)

    def row(work: str, ours: Callable[[], float], floor: float, **more: object) -> Row:
        our_time, peer_time = beside_peer(ours)
        return Row(
            work, our_time, "T", peer_time, floor, our_llf=ours(), peak_mb=peak_mb(ours), **more
        )

    yield row("`vasicek-sv` likelihood", lambda: model.score(rates) * 1485, 1000, peer_llf=peer_llf)
    for name, floor, goal in (("bs-sv", 15, 100), ("bs-mssv", 3, None)):
        ours = partial(fit, name, rates)
        yield row(f"`{name}` fit", ours, floor, goal=goal, growth=growth_of_fit(name))
    filtering = partial(by_particles, "vasicek-sv", rates, model.params_)
    yield row("`vasicek-sv` particle filter, two cores", filtering, 6, goal=10, peer_llf=peer_llf)
    learning = partial(by_particles, "bs-mssv", rates, None)
    yield Row("`bs-mssv` particle learning, two cores", once(learning), "T", once(peer))
    everything, peer_time = beside_peer(partial(compare, X=rates, n_jobs=2))
    yield Row("`compare`, all models, two cores", everything, "T", peer_time, 1 / 1.5, 4)
