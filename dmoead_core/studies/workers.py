"""Carry out runs on this machine's cores, or on a Dask cluster.

A worker only computes. Its results go back to the caller, who stores them, so no disk is shared.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import queue
import signal
import threading
import time
import warnings
from collections.abc import Generator
from typing import Any

from .one_run import Outcome, Task, perform
from .store import Record

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 120
NEW_WORKER_SECONDS = 30  # how long a cluster that has lost every worker may take to get one
TASKS_PER_THREAD = 4  # handed to a cluster ahead of time, so that no worker waits for the caller
WORKER_DIED = "every worker that tried this run died"

Outcomes = Generator[Outcome, None, None]


def count_cores() -> int:
    """The cores that this process may use, minding containers and affinity."""
    import joblib

    return int(joblib.cpu_count())


def on_cores(tasks: list[Task], *, jobs: int, study: str) -> Outcomes:
    """Yield the outcomes as `jobs` processes finish them.

    A `study` of another name gets new processes, and so the modules, the environment and the
    working folder as they are now.
    """
    if not tasks:
        return
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    parallel = joblib.Parallel(
        jobs,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        initializer=_start_worker,
        initargs=(study, os.getpid()),
    )
    outcomes = parallel(joblib.delayed(perform)(task) for task in tasks)
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close them, with a warning)
            yield outcome
    except TerminatedWorkerError as error:
        raise RuntimeError("A worker process died: killed, crashed or out of memory") from error
    finally:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()


def _start_worker(study: str, caller_id: int) -> None:
    """Leave Ctrl-C to the caller, and do not outlive one that is killed."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_caller() -> None:
        # `os.getppid` will not do: on Windows it goes on naming a parent that has died.
        with contextlib.suppress(psutil.NoSuchProcess):
            caller = psutil.Process(caller_id)
            while caller.is_running() and caller.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=follow_caller, daemon=True).start()


def on_cluster(tasks: list[Task], *, address: str) -> Outcomes:
    """Yield the outcomes as the workers of the Dask scheduler at `address` finish them."""
    if not tasks:
        return
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "scheduler needs Dask: install this package with its extra, as in "
            "`pip install '.[dask]'`"
        ) from None

    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"scheduler: no Dask scheduler answers at {address!r}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise ConnectionError(f"scheduler: {address!r} has no workers") from None
        try:
            yield from _feed(client, tasks)
        except (OSError, distributed.CancelledError) as error:
            cause = error if isinstance(error, _NoWorkersError) else "lost the connection to"
            raise ConnectionError(f"scheduler: {cause} {address!r}") from error


class _NoWorkersError(ConnectionError):
    pass


def _feed(client: Any, tasks: list[Task]) -> Outcomes:
    from distributed import CancelledError, KilledWorker

    waiting, finished = iter(tasks), queue.SimpleQueue[Any]()
    running: dict[Any, Record] = {}
    staffed_at = time.monotonic()
    while True:
        if threads := sum(client.nthreads().values()):
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > NEW_WORKER_SECONDS:
            raise _NoWorkersError("every worker was lost, perhaps killed by a run, at")
        room = TASKS_PER_THREAD * max(1, threads) - len(running)
        for task in itertools.islice(waiting, max(0, room)):
            future = client.submit(perform, task, pure=False)
            running[future] = task.record
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            continue
        record = running.pop(future)
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = Outcome(record, failure=WORKER_DIED)
        except (OSError, CancelledError):
            raise
        except Exception as error:  # such as a release that cannot even open the task
            outcome = Outcome(record, failure=f"a worker could not take this run: {error!r}")
        yield outcome
