"""Check a fit on a wider grid and on a finer one."""

from __future__ import annotations

from dataclasses import replace

from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import AccuracyWarning
from rateestim.inference.estimation import Estimate, estimate_at
from rateestim.inference.optimiser.search import maximise
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.models.volatility.grid import SCORING, SEARCHING, Accuracy
from rateestim.models.volatility.likelihood import QuadratureLikelihood
from rateestim.models.volatility.quadrature import Scan
from rateestim.models.volatility.review import reach_warnings

_TAILS_MATTER = 1e-4
_FINER = 0.75
_TOLERANCE = 0.01


def verified(estimate: Estimate, sample: Sample, space: SearchSpace) -> Estimate:
    """``estimate``, with the densities and the state that scoring the sample would give.

    If the search's short tails missed something, such as a huge move, it goes on with long ones.
    """
    run, accuracy = Scan(estimate.values, sample, SCORING, {}), SEARCHING
    if abs(run.log_densities.sum() - estimate.llobs.sum()) > _TAILS_MATTER:
        accuracy = SCORING
        if space.free:
            likelihood = QuadratureLikelihood(space.names, sample, SCORING)
            search = maximise(likelihood, space, [estimate.values])
            estimate = estimate_at(
                likelihood, space, search.u, estimate.cov_type, converged=search.converged
            )
            run = Scan(estimate.values, sample, SCORING, {})
    found = reach_warnings(run.out_of_reach)
    movement = _movement(run, estimate.values, sample, accuracy)
    if accuracy is SEARCHING and abs(movement) > _TOLERANCE:  # the short tails may be to blame
        movement = _movement(run, estimate.values, sample, SCORING)
    if not found and abs(movement) > _TOLERANCE:
        found.append(
            AccuracyWarning(
                f"On a finer grid the log-likelihood moves by {movement:.2g}, so trust it no "
                "further than that. Check the series for a stray value, and any held parameters."
            )
        )
    return replace(
        estimate,
        llobs=run.log_densities,
        warnings=estimate.warnings + found,
        states=({}, run.state),
    )


def _movement(run: Scan, p: Values, sample: Sample, accuracy: Accuracy) -> float:
    finer = Scan(p, sample, accuracy._replace(coarseness=_FINER), {})
    return float((finer.log_densities - run.log_densities).sum())
