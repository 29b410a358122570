"""Many runs at once: problems x settings x algorithms x seeds, stored as they finish.

A study lists its runs (`plan`), reads the stored ones (`store`) and makes the others (`one_run`),
here or on `workers`.
"""

from __future__ import annotations

import contextlib
import datetime as dt
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ..catalogue import built_in_digest
from ..checks import whole_number
from ..compiling import engine_fingerprint
from ..kernel_cache import QUIET_VARIABLE
from .extra_metrics import read_metrics
from .one_run import Task
from .placing import perform_all
from .plan import PlannedRun, configuration, list_runs
from .store import CONDITIONS, LABELS, MEASURES, Record, Result, Store, digest, to_frame

if TYPE_CHECKING:
    import pandas as pd

MAX_JOBS = 1024
FAILURES_LISTED = 10

Progress = Callable[[int, int], None]


class StudyError(RuntimeError):
    """Some runs of a study failed. The table of all the others is in `results`."""

    results: pd.DataFrame


def run_study(
    problems: Any,
    algorithms: Any,
    settings: Any = ((25, 5),),
    runs: int = 30,
    out: str | os.PathLike[str] | None = "results",
    *,
    changes: int = 100,
    warmup: int = 0,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | Progress = True,
    version: str | None = None,
    metrics: Any = (),
) -> pd.DataFrame:
    """Run every algorithm on every problem at every setting, several times.

    Each run is stored as soon as it ends, so a study that is interrupted can go on. Runs and scores
    of your own code are reused only under a `version`.

    Parameters
    ----------
    problems, algorithms
        A name or an object, a list of them, or a dict from a label of your own to either.
    settings
        A list of ``(tau_t, n_t)``, or a dict from each problem's label to such a list.
    runs
        For each algorithm in each cell. Run r has the seed ``seed + r``, as in `track`.
    out
        The folder for the results. None stores nothing.
    changes, warmup
        As in `track`.
    seed
        The seed of run 0.
    jobs
        Processes to use on this machine; by default, one a core.
    scheduler
        The address of a Dask scheduler, whose workers then make the runs.
    progress
        Whether to show a bar; or a function to call with the runs done and their total.
    version
        Your name for the present state of your code: change it with every edit. Without one, the
        runs of your code are made anew, and stored with the date and time as their version.
    metrics
        More columns: any of "igd+" and "hv", or a dict from a name to `function(F, front)`. That
        gets the feasible members that end an environment, and the true front or None.

    Returns
    -------
    pandas.DataFrame
        A row an environment, in the order of the problems, settings, algorithms and seeds. It has
        the columns of `Run.to_frame`, the metrics, and what `compare` needs to be alike.

    Raises
    ------
    StudyError
        If a run fails; but only when all the others have been made and stored.

    Examples
    --------
    >>> table = run_study("FDA1", ["dMOEAD-M", "DNSGA-II"], runs=2, changes=3, out=None, jobs=1)
    >>> table.groupby("algorithm", sort=False).size().to_dict()
    {'dMOEAD-M': 6, 'DNSGA-II': 6}
    """
    listed = list_runs(
        problems, algorithms, settings, runs, changes=changes, warmup=warmup, seed=seed
    )
    where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler}
    return make_runs(listed, out, **where, progress=progress, version=version, metrics=metrics)


def make_runs(
    runs: Sequence[PlannedRun],
    out: str | os.PathLike[str] | None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | Progress = True,
    version: str | None = None,
    metrics: Any = (),
) -> pd.DataFrame:
    """Return the table of any listed runs: read the stored ones, and make the others."""
    jobs = None if jobs is None else whole_number("jobs", jobs, maximum=MAX_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TypeError(
            f"scheduler must be an address such as 'tcp://host:8786', not {scheduler!r}"
        )
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise TypeError(f"out must be a folder or None, not {out!r}")
    if version is not None and not (isinstance(version, str) and version):
        raise TypeError(f"version must be some text, such as 'v2', not {version!r}")
    version = version or dt.datetime.now().isoformat(timespec="microseconds")
    metrics, store = read_metrics(metrics), None if out is None else Store(out)
    tasks = dict(_tasks(runs, metrics, version))
    stored = {record: found for record in tasks if store and (found := store.find(record))}
    results = {
        run: found for run, found in stored.items() if metrics.keys() <= found.measures.keys()
    }
    missing: dict[str, list[Record]] = defaultdict(list)  # one run may go under several labels
    for record in tasks:
        if record not in results:
            missing[record.file_name].append(record)

    def what_is_kept() -> str:
        own = f" with version={version!r}" if any(task.own for task in tasks.values()) else ""
        kept = f"{len(results)} of {len(tasks)} runs are stored in {out}"
        return f"{kept}. The same call{own} goes on from there." if store else "Nothing is stored."

    failures: dict[Record, str] = {}
    warned: dict[tuple[str, type[Warning]], None] = {}
    outcomes = perform_all([tasks[twins[0]] for twins in missing.values()], jobs, scheduler)
    try:
        with contextlib.closing(outcomes), _reporter(progress, len(results), len(tasks)) as report:
            for outcome in outcomes:
                warned |= dict.fromkeys(outcome.warned)
                for record in missing[outcome.record.file_name]:
                    if outcome.result is None:
                        failures[record] = outcome.failure
                        continue
                    measures, settings = outcome.result
                    earlier = stored[record].measures if record in stored else {}  # other metrics
                    named = {"version": version} if tasks[record].own else {}
                    result = Result(earlier | measures, settings | named)
                    if store:
                        store.save(record, result)
                    results[record] = result
                report(len(results) + len(failures), len(tasks))
    except KeyboardInterrupt as interrupt:
        raise KeyboardInterrupt(what_is_kept()).with_traceback(interrupt.__traceback__) from None
    except BaseException as error:
        error.add_note(what_is_kept())
        raise

    for message, category in warned:  # what the runs themselves warned of
        warnings.warn(message, category, stacklevel=3)
    own_hv = ["hv"] * any(not run.problem.has_front and run.problem.hv_reference for run in runs)
    table = _table({run: results[run] for run in tasks if run in results}, [*metrics, *own_hv])
    if failures:
        failed = StudyError(_describe(failures, len(tasks), what_is_kept()))
        failed.results = table
        raise failed
    return table


def _tasks(runs: Sequence[PlannedRun], metrics: Any, version: str) -> Iterator[tuple[Record, Task]]:
    """What is built in is stored under its settings; a user's code under labels and version too."""
    pairs: dict[object, Any] = {}
    for run in runs:
        problem, algorithm = run.problem, run.algorithm
        labels = run.problem_label, run.algorithm_label
        if (key := (*labels, id(problem), id(algorithm))) not in pairs:
            digests = built_in_digest(problem), built_in_digest(algorithm)
            if own := not all(digests) or any(metrics.values()):
                box = problem.lower.tolist(), problem.upper.tolist(), problem.hv_reference
                settings = configuration(algorithm), algorithm.pop_size
                digests = digest(digests[0], box), digest(digests[1], settings, labels, version)
            pairs[key] = digests, (problem, algorithm, metrics), own
        digests, code, own = pairs[key]
        clock = run.tau_t, run.n_t, run.seed, run.changes, run.warmup
        record = Record(*labels, *clock, engine_fingerprint(), *digests)
        yield record, Task(record, code, own)


def _table(results: dict[Record, Result], metrics: list[str]) -> pd.DataFrame:
    import pandas as pd

    conditions = pd.DataFrame([result.settings for result in results.values()], columns=CONDITIONS)
    columns = dict.fromkeys([*LABELS, *MEASURES, *metrics, *CONDITIONS])
    return to_frame(results, conditions).reindex(columns=list(columns))


@contextlib.contextmanager
def _reporter(progress: bool | Progress, done: int, total: int) -> Iterator[Progress]:
    if callable(progress):
        progress(done, total)
        yield progress
    elif progress and done < total and not os.environ.get(QUIET_VARIABLE):
        from tqdm.auto import tqdm

        with tqdm(total=total, initial=done, unit="run", delay=1, smoothing=0.02) as bar:
            yield lambda done, _: bar.update(done - bar.n)
    else:
        yield lambda done, total: None


def _describe(failures: dict[Record, str], total: int, kept: str) -> str:
    failed = sorted(failures)
    lines = [f"{len(failed)} of {total} runs failed. {kept}"]
    lines += [f"  {run}: {failures[run].splitlines()[-1]}" for run in failed[:FAILURES_LISTED]]
    if len(failed) > FAILURES_LISTED:
        lines.append(f"  and {len(failed) - FAILURES_LISTED} more")
    return "\n".join([*lines, "", "The first of them:", failures[failed[0]]])
