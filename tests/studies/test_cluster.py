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

    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    again = study | {"out": tmp_path / "resumed", "version": "v1"}
    with pytest.raises(KeyboardInterrupt, match="5 of 24 runs are stored"):
        dm.run_study(**again | {"progress": interrupt})
    counts = []
    resumed = dm.run_study(**again | {"progress": lambda done, total: counts.append(done)})
    pd.testing.assert_frame_equal(resumed, local, check_exact=True)
    assert counts == list(range(5, 25))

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
    for table in raised.value.results, dm.load_results(tmp_path):  # one run was made here
        assert table.groupby("problem").seed.nunique().to_dict() == {"FDA1": 3, "homebound": 1}


def test_a_run_that_kills_the_last_worker_ends_the_study(scheduler, two_workers, monkeypatch):
    monkeypatch.setattr(workers, "NEW_WORKER_SECONDS", 1)
    fatal = dm.Problem(lambda x, t: os._exit(1), [0], [1])
    with pytest.raises(ConnectionError, match="every worker was lost"):
        dm.run_study(fatal, "ICADMO", **STUDY, out=None, scheduler=scheduler.scheduler_address)


def test_a_worker_with_another_python_refuses_before_it_opens_the_code():
    record = Record("p", "a", 1, 1, 0, 1, 0, one_run.engine_fingerprint(), "", "")
    outcome = one_run.perform(one_run.Task(record, b"not even a pickle", python=(3, 9)))
    assert outcome.failure.endswith("and the caller 3.9: use the same on both")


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
