"""Many runs at once: problems x settings x algorithms x seeds, stored as they finish.

Reading order: `run_study` here, then `store` (the files), `pilot` (when a stored run of a user's
code may be reused), `one_run` and `workers` (how a run reaches a core or a cluster).
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ..catalogue import get_algorithm, get_problem
from ..checks import whole_number
from ..tracking.progress import QUIET_VARIABLE
from . import workers
from .extra_metrics import Metrics, read_metrics
from .one_run import PILOT_SEED, Outcome, perform
from .pilot import Cell, run_pilots
from .plan import MAX_RUNS, by_label, list_cells
from .store import KNOWN_BY, LABELS, MEASURES, Measures, Record, Store, load_results, to_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["StudyError", "load_results", "run_study"]

MAX_JOBS = 1024
MAX_SEED = 2**63 - 1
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

    Each run is stored as soon as it ends, and is not made again unless its code or settings
    change. So after an interruption, the same call goes on where it stopped. Your own code is
    known by a pilot: one run of each algorithm in each cell, made afresh in this process.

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
        Skips the pilots, and with them every check of your code. Its stored runs are reused for
        as long as this text and the labels stay the same.
    metrics
        More columns: any of "igd+" and "hv", or a dict from a name to `function(F, front)`. That
        gets the feasible members that end an environment, and the true front or None.

    Returns
    -------
    pandas.DataFrame
        A row an environment, with the columns of `Run.to_frame`, in the order of the problems,
        settings, algorithms and seeds. It is the same for any number of workers.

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
    runs = whole_number("runs", runs, maximum=MAX_RUNS)
    seed = whole_number("seed", seed, minimum=0, maximum=MAX_SEED - runs)
    jobs = None if jobs is None else whole_number("jobs", jobs, maximum=MAX_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TypeError(
            f"scheduler must be an address such as 'tcp://host:8786', not {scheduler!r}"
        )
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise TypeError(f"out must be a folder or None, not {out!r}")
    if version is not None and not (isinstance(version, str) and version):
        raise TypeError(f"version must be some text, such as 'v2', not {version!r}")
    problems = by_label("problems", problems, get_problem)
    algorithms = by_label("algorithms", algorithms, get_algorithm)
    metrics = read_metrics(metrics)
    cells = list_cells(problems, algorithms, metrics, settings, runs, changes, warmup)
    seeds, store = range(seed, seed + runs), None if out is None else Store(out)

    _warn_if_unscored(problems, metrics)
    if progress is True and os.environ.get(QUIET_VARIABLE):
        progress = False
    users_cells = [cell for cell in cells if cell.task.study]
    for cell in users_cells:
        cell.shares_disk = scheduler is None
    spread = _spread(users_cells, jobs, scheduler, len(cells) * runs)
    stored = functools.cache(store.find if store else lambda record: None)

    def find(cell: Cell, seed: int) -> Measures | None:
        measures = stored(cell.record(seed)) or {}
        alike = measures.get(KNOWN_BY, {}).items() >= cell.metric_digests.items()
        return measures if alike and measures.keys() >= metrics.keys() else None

    def is_stored(cell: Cell) -> bool:
        return all(find(cell, seed) for seed in seeds)

    if version is None:
        run_pilots(users_cells, spread, is_stored, progress is True)
    else:
        for cell in users_cells:
            cell.set_key(version, version)
            cell.sent = cell.packed() if spread else None

    records = {cell.record(seed): cell for cell in cells for seed in seeds}
    results: dict[Record, Measures] = {}
    missing: dict[str, list[Record]] = defaultdict(list)  # one run may go under several labels
    for record, cell in records.items():
        if measures := find(cell, record.seed):
            results[record] = measures
        else:
            missing[record.file_name].append(record)

    failures: dict[Record, str] = {}
    warned: dict[tuple[str, type[Warning]], None] = {}
    to_make = {twins[0]: records[twins[0]] for twins in missing.values()}
    outcomes = _make(to_make, spread, on_cluster=scheduler is not None)
    with contextlib.closing(outcomes), _reporter(progress, len(results), len(records)) as report:
        for outcome in outcomes:
            warned |= dict.fromkeys(outcome.warned)
            for record in missing[outcome.record.file_name]:
                if outcome.measures is None:
                    failures[record] = outcome.failure
                    continue
                results[record] = outcome.measures
                if store:
                    old = stored(record) or {}
                    known = {KNOWN_BY: old.get(KNOWN_BY, {}) | records[record].metric_digests}
                    store.save(record, {**old, **outcome.measures, **known})
            report(len(results) + len(failures), len(records))

    for message, category in warned:
        warnings.warn(message, category, stacklevel=2)
    table = to_frame((record, results[record]) for record in records if record in results)
    own_hv = ["hv"] if any(not p.has_front and p.hv_reference for p in problems.values()) else []
    table = table.reindex(columns=list(dict.fromkeys([*LABELS, *MEASURES, *metrics, *own_hv])))
    if failures:
        error = StudyError(_describe(failures, len(records)))
        error.results = table
        raise error
    return table


def _warn_if_unscored(problems: dict[str, Any], metrics: Metrics) -> None:
    for label, problem in problems.items():
        if not (problem.has_front or problem.hv_reference or any(metrics.values())):
            warnings.warn(
                f"{label!r} will have no score: give the problem a front=, or an hv_reference= "
                "for the hypervolume",
                stacklevel=3,
            )


def _spread(
    users_cells: list[Cell], jobs: int | None, scheduler: str | None, runs: int
) -> workers.Spread | None:
    """Return how tasks reach the workers, unless this process is to work alone."""
    if scheduler is not None:
        return functools.partial(workers.on_cluster, address=scheduler)
    jobs = min(jobs or workers.count_cores(), runs)
    study = users_cells[0].task.study if users_cells else ""
    return functools.partial(workers.on_cores, jobs=jobs, study=study) if jobs > 1 else None


def _make(
    runs: dict[Record, Cell], spread: workers.Spread | None, on_cluster: bool
) -> workers.Outcomes:
    """Make each run where it is known to give what `track` gives."""
    here, away, kept_back = [], [], {}
    for record, cell in runs.items():
        if cell.pilot and record.seed == PILOT_SEED:
            yield dataclasses.replace(cell.pilot, record=record)
        elif spread and cell.sent:
            # The workers of one machine are alike; those of a cluster each have to show it.
            expected = cell.pilot.behaviour if cell.pilot and on_cluster else None
            away.append(dataclasses.replace(cell.sent, record=record, expected=expected))
        elif on_cluster:
            failure = f"it cannot be made on the cluster: {cell.why_not_sent}"
            yield Outcome(record, failure=failure)
        else:
            here.append(dataclasses.replace(cell.task, record=record))
            kept_back[record.pair] = cell.why_not_sent
    if spread:
        for pair, cause in kept_back.items():
            warnings.warn(f"{pair} runs in this process, on one core: {cause}.", stacklevel=3)
        yield from spread(perform, away)
    yield from map(perform, here)


@contextlib.contextmanager
def _reporter(progress: bool | Progress, done: int, total: int) -> Iterator[Progress]:
    if callable(progress):
        progress(done, total)
        yield progress
    elif progress and done < total:
        from tqdm.auto import tqdm

        with tqdm(total=total, initial=done, unit="run", delay=1, smoothing=0.02) as bar:
            yield lambda done, _: bar.update(done - bar.n)
    else:
        yield lambda done, total: None


def _describe(failures: dict[Record, str], total: int) -> str:
    failed = sorted(failures)
    lines = [f"{len(failed)} of {total} runs failed; the others are kept."]
    lines += [f"  {run}: {failures[run].splitlines()[-1]}" for run in failed[:FAILURES_LISTED]]
    if len(failed) > FAILURES_LISTED:
        lines.append(f"  and {len(failed) - FAILURES_LISTED} more")
    return "\n".join([*lines, "", "The first of them:", failures[failed[0]]])
