"""The base class of every model."""

from rateestim.core.short_rate.forecasting import Forecasting
from rateestim.core.short_rate.scoring import Scoring
from rateestim.core.storage import FilePath, record_model, write_record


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

    def save(self, path: FilePath) -> None:
        """Write the fit, and the state after any `update`, as JSON that `load_model` reads.

        The file holds the training series too. It is written whole or not at all.
        """
        write_record(record_model(self), path)
