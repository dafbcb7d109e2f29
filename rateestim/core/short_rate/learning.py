"""The part of an estimator that offers ``method="particle"``. It loads the filter only if asked."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from rateestim.core.results import RateResults
from rateestim.core.short_rate.inheritance import changes_the_step
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import ParameterError
from rateestim.inference.estimation import Estimate
from rateestim.inference.space import SearchSpace
from rateestim.numerics.checks import check_choice, check_count, check_jobs
from rateestim.numerics.seeds import make_generator

if TYPE_CHECKING:
    from rateestim.inference.particle.contract import ParticleModel

Priors = Mapping[str, tuple[float, float]] | None

MAX_PARTICLES = 5_000_000  # about 2 GB


class Learning(ShortRateModel):
    """A model that can be learned by particles, as well as fitted by maximum likelihood."""

    method: str
    n_particles: int
    discount: float
    priors: Priors
    n_jobs: int | None
    renewal = True  # also for a pickle from before this option

    @abstractmethod
    def _particle_model(self, sample: Sample) -> ParticleModel:
        """The kernels, and the priors that suit ``sample``."""

    @property
    @abstractmethod
    def _particle_columns(self) -> tuple[str, ...]:
        """The names of the kernels' first few states, whose filtered means are reported."""

    def update(self, X: Any) -> Self:
        """Take in the rates that came next; forecasts, simulations and scores carry on from them.

        A maximum-likelihood fit keeps its parameters and ``results_``. With ``method="particle"``
        the model goes on learning, and both take the new rates into account.

        Parameters
        ----------
        X : Series, 1-D array, list or single column
            Rates later than any that the model has seen.

        Returns
        -------
        self
        """
        self._require_fit()
        before = self.results_
        if "cloud" not in before.estimate.details:
            return super().update(X)
        rates = before.training.continued(self.clock_.join(self.last_, self._new_rates(X)))
        sample = self._sample(rates, self.clock_, self.tick_)
        estimate = self._learn(self._learner(sample), before.estimate.details, sample)
        self._adopt(estimate, rates, self.clock_, sample)
        for warning in estimate.warnings:
            if warning.args not in [old.args for old in before.warnings]:
                warnings.warn(warning, stacklevel=2)
        return self

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("method", self.method, ("ml", "particle"))
        if self.method != "particle":
            if self.priors is not None:
                raise ParameterError("Only method='particle' uses priors. Set it, or drop them.")
            return
        own = next(base for base in type(self).__mro__ if "_particle_model" in vars(base))
        if changes_the_step(type(self), own):
            raise ParameterError(
                f"The particle filter knows the step of {own.__name__}, not that of "
                f"{type(self).__name__}. Use method='ml'."
            )
        if check_count("n_particles", self.n_particles, least=100) > MAX_PARTICLES:
            raise ParameterError(f"n_particles is past the limit of {MAX_PARTICLES:,}.")
        if not isinstance(self.discount, Real) or not 0.5 <= float(self.discount) <= 1:
            raise ParameterError(
                f"discount must lie from 0.5 to 1, such as 0.99, not be {self.discount!r}."
            )
        check_choice("renewal", self.renewal, (True, False))
        check_jobs(self.n_jobs)

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        if self.method != "particle":
            return super()._estimate(sample, space)
        from rateestim.inference.particle.inference import begin

        model = self._learner(sample)
        rng = make_generator(0 if self.random_state is None else self.random_state)
        details = begin(model, space, self.priors, self.n_particles, self.discount, rng)
        return self._learn(model, details, sample)

    def _learner(self, sample: Sample) -> ParticleModel:
        model = self._particle_model(sample)
        return model if self.renewal else model._replace(log_likelihood=None, exact=None)

    def _learn(self, model: ParticleModel, details: dict[str, Any], sample: Sample) -> Estimate:
        from joblib import cpu_count

        from rateestim.core.short_rate.particle_audit import audited
        from rateestim.inference.particle.inference import learn

        n_jobs, names = self.n_jobs or 1, self._names(sample)
        n_threads = n_jobs if n_jobs > 0 else cpu_count() + 1 + n_jobs
        return audited(learn(model, details, names, n_threads), self, sample)

    def _results_class(self) -> Callable[..., RateResults]:
        if self.method != "particle":
            return super()._results_class()
        from rateestim.core.short_rate.particle_results import ParticleResults

        return partial(ParticleResults, columns=self._particle_columns)
