"""The base class of every model."""

from dataclasses import replace

from rateestim.core import storage
from rateestim.core.serialising import decode_each, encode_each
from rateestim.core.short_rate.forecasting import Forecasting
from rateestim.core.short_rate.scoring import Scoring
from rateestim.exceptions import InputError


class ShortRateModel(Scoring, Forecasting):
    """A scikit-learn estimator of one series of rates.

    Rates r₀ … rₙ give n log densities, of each rate given all earlier ones, with every constant
    and Jacobian and in the units supplied. So any two models' likelihoods compare.

    A subclass gives its mathematics (`define_parameters`, `starting_values` and `next_rate`) and inherits
    fitting, standard errors, scores, simulations and forecasts.

    Parameters
    ----------
    dt : float, "auto" or "calendar", default "auto"
        One step in years. ``"auto"`` reads the dates: business days 1/252, every day 1/365, weeks
        1/52, months 1/12, quarters 1/4; with no dates it is 1. ``"calendar"`` gives each step of
        a diffusion or jump diffusion its own length, days/365.
    fixed : dict, optional
        Parameters to hold, by name. With all of them held, `fit` only filters.
    cov_type : {"robust", "hessian", "opg", "hac"}, default "robust"
        The covariance behind the standard errors.
    warm_start : bool, default False
        Whether `fit` starts from the last fit's estimates alone.
    random_state : int or numpy Generator, optional
        The seed of simulations and forecasts.

    Attributes
    ----------
    results_ : RateResults
        Estimates, standard errors, tests and the summary.
    params_ : dict
        Every parameter, held ones too.
    dt_, tick_ : float
        The step and the tick in use.

    Examples
    --------
    >>> from rateestim import CIR, load_treasury_bills
    >>> model = CIR().fit(load_treasury_bills())
    >>> model.forecast(4).columns.tolist()
    ['mean', 'std', 'q0.05', 'q0.5', 'q0.95']
    """

    def _record(self) -> storage.Record:
        results = self.results_
        names = self._names(self._sample(results.training, self.clock_, self.tick_))
        if results.title != self._title() or set(names) != results.estimate.values.keys():
            raise InputError("The model's options have changed since it was fitted. Fit it again.")
        return storage.record_estimator(self) | {
            "training": storage.record_rates(results.training),
            "clock": storage.record_clock(self.clock_),
            "tick": self.tick_,
            "estimate": storage.record_estimate(results.estimate),
            "initial_state": encode_each(self.initial_state_),
            "state": encode_each(self.state_),
            "last": storage.record_rates(self.last_),
        }

    def _restore(self, record: storage.Record) -> None:
        states = decode_each(record["initial_state"]), decode_each(record["state"])
        estimate = replace(storage.restore_estimate(record["estimate"]), states=states)
        training = storage.restore_rates(record["training"])
        clock = storage.restore_clock(record["clock"])
        self._check_options()
        sample = self._sample(training, clock, float(record["tick"]))
        if set(self._names(sample)) != estimate.values.keys():
            raise ValueError("the parameters are not those of the model")
        self._adopt(estimate, training, clock, sample)
        self.last_ = storage.restore_rates(record["last"])
