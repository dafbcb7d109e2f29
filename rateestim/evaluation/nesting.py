"""Which fitted models are special cases of others.

A model nests in another if, wherever its free parameters lie, the other can take the same step.
Each family declares its step in shared terms (``_nesting``), and one arbitrary point then
settles a pair, with its held parameters and options.

The rounding term is set aside: a diffusion has none, so it nests in a jump model only up to that.
"""

from __future__ import annotations

import math
from copy import copy
from pickle import PicklingError
from typing import Any

import joblib
from sklearn.base import clone

from rateestim.evaluation.fitted import last_step, parameters_of
from rateestim.forecasters.labels import is_curve_model
from rateestim.inference.parameters import Values
from rateestim.models.step_terms import Terms
from rateestim.series.regressors import as_regressors, regressors_on
from rateestim.series.text import listed

_ZERO = 1e-100
# Options that leave a model's step, given its parameters, as it is.
_NO_PART_OF_THE_STEP = {"fixed", "dt", "tick", "cov_type", "warm_start", "random_state"}


def is_nested(restricted: Any, full: Any) -> bool:
    """Whether the fitted model ``restricted`` is a special case of ``full``, or the same model.

    Examples
    --------
    >>> from rateestim import CIR, CKLS, Vasicek, load_treasury_bills
    >>> vasicek, cir, ckls = (kind().fit(load_treasury_bills()) for kind in (Vasicek, CIR, CKLS))
    >>> is_nested(vasicek, ckls), is_nested(ckls, vasicek), is_nested(vasicek, cir)
    (True, False, False)
    """
    if is_curve_model(restricted) or is_curve_model(full):
        held = restricted.results_.held.items() >= full.results_.held.items()
        return type(restricted) is type(full) and restricted._nests_in(full) and bool(held)
    if not _are_equal(_transformers(restricted), _transformers(full)):
        return False
    restricted, full = last_step(restricted), last_step(full)
    point = arbitrary_point(restricted)
    source, target = restricted._nesting, full._nesting
    if source is None or target is None:
        image = point | full.results_.held
        is_alike = type(restricted).__qualname__ == type(full).__qualname__ and _agree(point, image)
        return is_alike and _are_equal(_identity(restricted), _identity(full))
    terms = source.to_terms(restricted, point)
    image = embed(restricted, full, point)
    return _agree(terms, target.to_terms(full, image)) and _same_regressors(restricted, full)


def either_nests(a: Any, b: Any) -> bool:
    """Whether one fit is a special case of the other, or would be if both took Euler's step.

    Models that differ only in the step are too close for Vuong's test, as nested ones are.
    """
    pairs = [(a, b)]
    if any(getattr(last_step(model), "transition", "euler") != "euler" for model in (a, b)):
        pairs.append((_by_euler(a), _by_euler(b)))
    return any(is_nested(first, second) or is_nested(second, first) for first, second in pairs)


def _by_euler(model: Any) -> Any:
    twin = copy(model)
    if model._transformers:
        twin.model_ = _by_euler(model.model_)
    elif hasattr(model, "transition"):
        twin.transition = "euler"
    return twin


def embed(restricted: Any, full: Any, point: Values) -> Values:
    """The parameters at which ``full`` takes the step of ``restricted`` at ``point``.

    Those that then have no effect keep their estimates.
    """
    restricted, full = last_step(restricted), last_step(full)
    source, target = restricted._nesting, full._nesting
    if source is not None and target is not None:
        point = target.to_values(full, source.to_terms(restricted, point))
    estimate = full.results_.estimate
    return dict(estimate.values) | {name: point[name] for name in estimate.free if name in point}


def arbitrary_point(model: Any) -> Values:
    """The model's held values, and for the rest values that are valid and in no way special."""
    free = model.results_.estimate.free
    held: Values = model.results_.held
    return {name: 0.4 / math.sqrt(i + math.pi) for i, name in enumerate(free)} | held


def _agree(a: Terms, b: Terms) -> bool:
    return all(
        math.isclose(a.get(name, 0.0), b.get(name, 0.0), rel_tol=1e-9, abs_tol=_ZERO)
        for name in a.keys() | b.keys()
    )


def _identity(model: Any) -> list[Any]:
    """All that settles a model's step, but for its class and its parameters."""
    options = {k: v for k, v in model.get_params().items() if k not in _NO_PART_OF_THE_STEP}
    return [model.dt_, model.clock_.calendar, options]


def _transformers(model: Any) -> list[Any]:
    return [clone(step) for step in model._transformers]


def _are_equal(a: list[Any], b: list[Any]) -> bool:
    """Compare by content, since an option may be a frame or an estimator."""
    if not (a and b):
        return a == b
    try:
        return bool(joblib.hash(a) == joblib.hash(b))
    except PicklingError:  # a user's own function
        return False


def _same_regressors(a: Any, b: Any) -> bool:
    """Whether regressors of one name have the same values over the sample."""
    for option in ("exog_mean", "exog_volatility", "exog_intensity"):
        tables = [getattr(model, option, None) for model in (a, b)]
        if tables[0] is None or tables[1] is None:
            continue
        first, second = map(as_regressors, tables)
        shared, dates = first.columns.intersection(second.columns), a.results_.training.dates[1:]
        if (regressors_on(first[shared], dates) != regressors_on(second[shared], dates)).any():
            return False
    return True


def why_not_chi2(restricted: Any, full: Any) -> str | None:
    """Why the likelihood ratio of a nested pair has no χ² limit; None if it has one."""
    restricted, full = last_step(restricted), last_step(full)
    point = arbitrary_point(restricted)
    if edges := _on_boundary(full, embed(restricted, full, point)):
        return f"the restriction lies on the boundary of {listed(edges)}"
    source, target = restricted._nesting, full._nesting
    if source is None or target is None:
        has_unit_root = point.get("kappa") == 0 and "kappa" not in full.results_.held
    else:
        wider = target.to_terms(full, arbitrary_point(full))
        has_unit_root = _tests_a_unit_root(source.to_terms(restricted, point), wider)
    return "the restricted level has a unit root" if has_unit_root else None


def _on_boundary(model: Any, point: Values) -> list[str]:
    """The free parameters, and the constraints on them, that ``point`` puts at a limit."""
    free = set(model.results_.estimate.free)
    edges = [
        p.name
        for p in parameters_of(model)
        if p.name in free and not p.lower < point[p.name] * point.get(p.times or "", 1.0) < p.upper
    ]
    return edges or [
        text
        for weights, limit, text in model.define_constraints()
        if free & weights.keys()
        and math.isclose(sum(w * point[name] for name, w in weights.items()), limit)
    ]


def _tests_a_unit_root(restricted: Terms, full: Terms) -> bool:
    """Whether ``full`` adds a regressor that wanders under ``restricted``, as in Dickey-Fuller."""
    drift, wider = (
        {name for name in ("const", "slope", "curve") if abs(terms.get(name, 0.0)) > _ZERO}
        for terms in (restricted, full)
    )
    gamma = restricted.get("gamma", 0.0)
    reverts = "curve" in drift or ("slope" in drift and ("const" in drift or gamma == 0))
    # Divided by the volatility, this one term is a constant.
    steady = {0.0: "const", 1.0: "slope"}.get(gamma)
    return not reverts and bool(wider - drift - {steady})
