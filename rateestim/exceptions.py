"""Every error and warning that the package raises."""


class RateEstimError(Exception):
    """Base of the package's errors."""


class InputError(RateEstimError, ValueError):
    """The data or a setting cannot be used; the message names the cause and the way out."""


class ReadError(InputError):
    """A file cannot be read as one series of rates, or could be read in more than one way."""


class NonPositiveRateError(InputError):
    """A model of positive rates met a zero or a negative one."""


class ParameterError(InputError):
    """An option or a held parameter is unknown or outside its range."""


class FitError(RateEstimError, ValueError):
    """The model has no maximum-likelihood fit to this series."""


class RateEstimWarning(UserWarning):
    """Base of the package's warnings."""


class DataWarning(RateEstimWarning):
    """The series can be used, but something about it may mislead."""


class DegenerateFitWarning(DataWarning):
    """The fitted density is a spike, so its likelihood measures rounding error."""


class ConvergenceWarning(RateEstimWarning):
    """The optimiser stopped before it reached a maximum."""


class BoundaryWarning(RateEstimWarning):
    """An estimate lies on the edge of its range, where the usual inference does not hold."""


class MeanReversionWarning(RateEstimWarning):
    """The fitted level drifts or explodes, and so has no long-run mean."""


class IdentificationWarning(RateEstimWarning):
    """The data say too little about some parameters, as when the Hessian is singular."""


class AccuracyWarning(RateEstimWarning):
    """A numerical approximation is coarser than the reported digits suggest."""


class SimulationWarning(RateEstimWarning):
    """Some simulated paths left the range in which the model is defined."""


class ExplosionWarning(SimulationWarning):
    """Some simulated paths grew without limit, so their mean and spread say nothing."""


class LimitWarning(RateEstimWarning):
    """A forecast kept some paths from taking steps far larger than any in the data."""


class ExtrapolationWarning(RateEstimWarning):
    """A forecast or a simulation reaches far past what the data can vouch for."""


class MisfitWarning(RateEstimWarning):
    """The fit predicts the latest rates far worse than no change does."""


class AssumptionWarning(RateEstimWarning):
    """A price rests on something that was not given, such as a price of risk of zero."""
