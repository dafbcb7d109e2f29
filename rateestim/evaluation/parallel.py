"""Run independent pieces of work through joblib, with progress."""

from __future__ import annotations

import gc
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache, partial
from multiprocessing import current_process
from typing import Any, Generic, NamedTuple, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from rateestim.exceptions import RateEstimError, RateEstimWarning
from rateestim.numerics.checks import check_jobs
from rateestim.numerics.threads import one_thread

Value = TypeVar("Value")

# Called with the number of pieces done and their total.
Progress = Callable[[int, int], None] | None


class Outcome(NamedTuple, Generic[Value]):
    """One piece of work: its value, or else why it failed, and the warnings that it gave."""

    value: Value | None
    failure: str | None
    warnings: list[str]
    warning_types: frozenset[type] = frozenset()


def attempt(function: Callable[..., Value], *arguments: Any) -> Outcome[Value]:
    """Call ``function``, so that neither its failure nor its warnings reach the rest of the run."""
    value = failure = None
    outer, _thread.heard = getattr(_thread, "heard", None), []
    heard = _thread.heard
    try:
        with _warnings_by_thread:
            value = function(*arguments)
    except Exception as error:  # a user's own model may raise anything
        failure = reason_for(error)
    finally:
        _thread.heard = outer
    return Outcome(
        value, failure, list(dict.fromkeys(map(str, heard))), frozenset(map(type, heard))
    )


def reason_for(error: Exception) -> str:
    """An error as a sentence; ours explain themselves, and others need their type."""
    return str(error) if isinstance(error, RateEstimError) else f"{type(error).__name__}: {error}"


def run_all(
    function: Callable[..., Value],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: Progress = None,
) -> list[Outcome[Value]]:
    """`attempt` ``function`` on each tuple of arguments; the outcomes come in the same order."""
    outcomes: dict[int, Outcome[Value]] = {}
    if progress:
        progress(0, len(tasks))
    with as_finished(function, tasks, n_jobs) as finished:
        for number, outcome in finished:
            outcomes[number] = outcome
            if progress:
                progress(len(outcomes), len(tasks))
    return [outcomes[number] for number in range(len(tasks))]


@contextmanager
def as_finished(
    function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Iterator[tuple[int, Outcome[Value]]]]:
    """Each task's position and outcome, as soon as it is done. Leaving early stops the rest."""
    check_jobs(n_jobs)
    # One tuple, because joblib stores any large argument on a single Dask worker, and would lose
    # it with that worker.
    jobs = (delayed(_run)((number, function, task)) for number, task in enumerate(tasks))
    with one_thread():  # here too, for workers that are threads of this process
        if get_active_backend()[0].supports_return_generator:
            outcomes = Parallel(n_jobs=n_jobs, return_as="generator_unordered")(jobs)
        else:  # multiprocessing's pool gives nothing back until all is done
            outcomes = (outcome for outcome in Parallel(n_jobs=n_jobs)(jobs))
        with closing(outcomes):
            yield outcomes


def _run(job: tuple[int, Callable[..., Value], tuple[Any, ...]]) -> tuple[int, Outcome[Value]]:
    number, function, arguments = job
    _spare_the_libraries(len(sys.modules))
    with one_thread():
        return number, attempt(function, *arguments)


@lru_cache(maxsize=1)
def _spare_the_libraries(n_modules: int) -> None:
    """In a worker, keep what has been imported out of garbage collection.

    Where psutil is not installed, joblib's workers collect between tasks, and going through the
    libraries' objects is a twentieth of a backtest.
    """
    if current_process().name.startswith("LokyProcess"):
        gc.freeze()


class _WarningsByThread:
    """Sends each warning to the `attempt` of its own thread.

    The filters belong to the whole process and Dask runs tasks in threads, so they are changed by
    the first attempt to start, and put back by the last to end.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", RateEstimWarning)
                warnings.showwarning = partial(_route, warnings.showwarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


def _route(show: Callable[..., None], message: Warning | str, *where: Any, **more: Any) -> None:
    if getattr(_thread, "heard", None) is None:
        show(message, *where, **more)
    else:
        _thread.heard.append(message)


_thread = threading.local()
_warnings_by_thread = _WarningsByThread()
