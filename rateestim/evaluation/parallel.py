"""Run independent pieces of work through joblib, with progress."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from joblib import Parallel, delayed

from rateestim.exceptions import ParameterError, RateEstimError, RateEstimWarning

Value = TypeVar("Value")

# Called with the number of pieces done and their total.
Progress = Callable[[int, int], None] | None


class Outcome(NamedTuple, Generic[Value]):
    """One piece of work: its value, or else why it failed, and the warnings that it gave."""

    value: Value | None
    failure: str | None
    warnings: list[str]


def attempt(function: Callable[..., Value], *arguments: Any) -> Outcome[Value]:
    """Call ``function``, so that neither its failure nor its warnings reach the rest of the run."""
    value = failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RateEstimWarning)
        try:
            value = function(*arguments)
        except RateEstimError as error:
            failure = str(error)
        except Exception as error:  # a user's own model may raise anything
            failure = f"{type(error).__name__}: {error}"
    return Outcome(value, failure, list(dict.fromkeys(str(item.message) for item in caught)))


def run_all(
    function: Callable[..., Value],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: Progress = None,
) -> list[Outcome[Value]]:
    """`attempt` ``function`` on each tuple of arguments; the outcomes come in the same order."""
    if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
        raise ParameterError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    outcomes: list[Outcome[Value]] = []
    if progress:
        progress(0, len(tasks))
    jobs = (delayed(attempt)(function, *arguments) for arguments in tasks)
    for outcome in Parallel(n_jobs=n_jobs, return_as="generator")(jobs):
        outcomes.append(outcome)
        if progress:
            progress(len(outcomes), len(tasks))
    return outcomes
