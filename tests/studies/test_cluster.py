"""Studies on a real Dask scheduler with two worker processes, all on loopback."""

import ctypes
import importlib
import os
import socket
import subprocess
import sys

import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.studies import one_run, workers
from dmoead_core.studies.store import Record
from dmoead_core.studies.study import StudyError
from dmoead_core.tracking.precompile import compile_kernels

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(
    os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for the coarse clock of Windows, and so hangs on Wine's fine one",
)

STUDY = {"settings": [(5, 5)], "runs": 12, "changes": 20, "progress": False}


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, processes=True, **options, **quiet) as cluster:
        yield cluster


@pytest.fixture
def two_workers(scheduler, tmp_path_factory):
    """Workers in a folder of their own, with no nanny to bring a killed one back."""
    compile_kernels()
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
    command += ["--nthreads=1", "--no-nanny"]
    elsewhere = tmp_path_factory.mktemp("workers")
    processes = [
        subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)
    ]
    try:
        scheduler.wait_for_workers(2, timeout=120)
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_bits_also_when_a_worker_is_killed(
    scheduler, two_workers, tmp_path, monkeypatch
):
    # The workers cannot import this module, so its code has to travel with the runs.
    (tmp_path / "only_here.py").write_text("def f(x, t): return x[0] ** 2, (x[0] - t) ** 2")
    monkeypatch.syspath_prepend(tmp_path)
    mine = dm.Problem(importlib.import_module("only_here").f, [-5], [5])
    study = STUDY | {"problems": ["FDA1", mine], "algorithms": dm.DMOEADM(pop_size=20)}
    local = dm.run_study(**study, out=None, jobs=1)

    study["scheduler"] = scheduler.scheduler_address
    pd.testing.assert_frame_equal(dm.run_study(**study, out=None), local, check_exact=True)

    def kill_half_way(done, total):
        if done == total // 2:
            two_workers[0].kill()

    survived = dm.run_study(**study | {"progress": kill_half_way}, out=tmp_path / "store")
    assert two_workers[0].wait(timeout=10) != 0
    pd.testing.assert_frame_equal(survived, local, check_exact=True)
    stored = dm.load_results(tmp_path / "store")[list(local)]
    pd.testing.assert_frame_equal(stored, local, check_exact=True)

    def stop_the_scheduler(done, total):
        if done == 2:
            scheduler.close()

    with pytest.raises(ConnectionError, match="lost the connection"):
        dm.run_study(**study | {"progress": stop_the_scheduler}, out=tmp_path / "cut")
    assert dm.load_results(tmp_path / "cut").groupby(["problem", "seed"]).ngroups >= 2


def test_code_that_the_workers_do_not_repeat_is_refused(scheduler, two_workers, tmp_path):
    caller = os.getpid()
    homebound = dm.Problem(lambda x, t: (x[0], os.getpid() == caller), [0], [1], name="homebound")
    small = STUDY | {"runs": 3, "seed": 1, "changes": 2, "scheduler": scheduler.scheduler_address}
    with pytest.raises(StudyError, match=r"cannot be made on the cluster.*other values") as raised:
        dm.run_study(["FDA1", homebound], dm.DMOEADM(pop_size=8), **small, out=tmp_path)
    assert set(raised.value.results.problem) == set(dm.load_results(tmp_path).problem) == {"FDA1"}


def test_a_run_that_kills_the_last_worker_ends_the_study(scheduler, two_workers, monkeypatch):
    monkeypatch.setattr(workers, "NEW_WORKER_SECONDS", 1)
    fatal = dm.Problem(lambda x, t: os._exit(1), [0], [1])
    with pytest.raises(ConnectionError, match="every worker was lost"):
        dm.run_study(fatal, "ICADMO", **STUDY, out=None, scheduler=scheduler.scheduler_address)


def test_a_worker_with_another_python_refuses_before_it_opens_the_code():
    record = Record("p", "a", 1, 1, 0, 1, 0, one_run.engine_fingerprint(), "", "")
    outcome = one_run.perform(one_run.Task(record, b"not even a pickle", python=(3, 9)))
    assert outcome.failure.endswith("and the caller 3.9: use the same on both")


def test_a_worker_that_differs_from_the_one_that_was_tried_refuses():
    record = Record("p", "a", 1, 1, 5, 1, 0, one_run.engine_fingerprint(), "", "")

    def task(price, expected=None):
        code = dm.Problem(lambda x, t: (x[0], price), [0], [1]), dm.DMOEADM(pop_size=4), {}
        return one_run.Task(record, code, "a study", expected)

    expected = one_run.perform_pilot(task(1.0)).behaviour
    assert "does not repeat the pilot" in one_run.perform(task(2.0, expected)).failure
    assert one_run.perform(task(1.0, expected)).measures


def test_a_scheduler_without_workers_is_an_error(scheduler, monkeypatch):
    monkeypatch.setattr(workers, "FIRST_WORKER_SECONDS", 0.2)
    with pytest.raises(ConnectionError, match="has no workers"):
        dm.run_study("FDA1", "ICADMO", **STUDY, out=None, scheduler=scheduler.scheduler_address)


def test_an_address_with_no_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            dm.run_study("FDA1", "ICADMO", **STUDY, out=None, scheduler=address)
