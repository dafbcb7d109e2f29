import gc
import os
import socket
import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits
from typer.testing import CliRunner

from rateestim import GARCH, Log, backtest
from rateestim.cli import app
from rateestim.evaluation.parallel import run_all
from rateestim.exceptions import DataWarning
from tests.truth import simulated

distributed = pytest.importorskip("distributed")


def run(**options):
    models = ["vasicek", make_pipeline(Log(), GARCH(random_state=np.random.default_rng(1)))]
    frame = simulated("garch", 305, 2)
    return backtest(models, frame, initial=250, refit_every=1, horizon=2, n_paths=20, **options)


@pytest.fixture(scope="module")
def alone():
    return run(n_jobs=1)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def assert_identical(a, b):
    assert a.failures.empty
    pd.testing.assert_frame_equal(a.forecasts, b.forecasts, check_exact=True)
    pd.testing.assert_frame_equal(a.fits, b.fits, check_exact=True)


def test_two_processes_give_what_one_does(alone):
    assert_identical(run(n_jobs=2), alone)


def test_the_command_runs_on_a_cluster(client):
    arguments = ["backtest", "-m", "vasicek,merton", "--forecasts", "--format", "csv"]
    local = CliRunner().invoke(app, arguments)
    with distributed.get_task_stream(client) as stream:
        remote = CliRunner().invoke(app, [*arguments, "--scheduler", client.scheduler.address])
    assert (remote.exit_code, remote.stdout) == (0, local.stdout)
    assert stream.data


def test_a_cluster_survives_the_loss_of_a_worker(client, alone):
    workers, lost = client.run(os.getpid), []

    def lose_a_worker(done, total):
        busy = [address for address, tasks in client.processing().items() if tasks]
        if done and busy and not lost:
            lost.append(busy[0])
            os.kill(workers[busy[0]], 9)

    with joblib.parallel_config(backend="dask"):
        assert_identical(run(progress=lose_a_worker), alone)
    assert lost
    assert lost[0] not in client.nthreads()


def test_an_absent_scheduler_is_explained():
    import dask

    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = CliRunner().invoke(app, ["backtest", "-m", "merton", "--scheduler", address])
    assert done.exit_code == 1
    assert "Cannot reach a Dask scheduler" in done.stderr


def test_threads_keep_their_own_warnings_and_one_blas_thread():
    together = threading.Barrier(2, timeout=30)

    def warn(text):
        together.wait()
        warnings.warn(text, DataWarning, stacklevel=1)
        together.wait()
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    filters = list(warnings.filters)
    with threadpool_limits(2), joblib.parallel_config(backend="threading"):
        outcomes = run_all(warn, [("a",), ("b",)], n_jobs=2)
    assert [outcome.warnings for outcome in outcomes] == [["a"], ["b"]]
    assert all(outcome.value <= {1} for outcome in outcomes)
    assert warnings.filters == filters


def test_only_workers_keep_their_libraries_from_the_garbage_collector():
    before = gc.get_freeze_count()
    here, there = (run_all(gc.get_freeze_count, [()] * 2, n_jobs) for n_jobs in (1, 2))
    assert all(outcome.value <= before for outcome in here)
    assert all(outcome.value > 10_000 for outcome in there)
