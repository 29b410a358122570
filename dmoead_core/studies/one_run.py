"""One run of a study, made wherever it lands: in the caller's process, or in a worker's."""

import contextlib
import dataclasses
import hashlib
import sys
import threading
import traceback
import warnings
from typing import Any

from ..compiling import engine_fingerprint
from ..custom.global_generators import global_generators_seeded
from ..tracking import scored_run
from . import extra_metrics
from .plan import conditions
from .store import Record, Result, plain_settings
from .users_code import Parcel

# Runs share the global generators and a user's modules, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclasses.dataclass(frozen=True)
class Task:
    """One run to make."""

    record: Record
    code: Any  # the problem, the algorithm and the metrics; or a Parcel of them
    own: bool = False  # whether any of that is a user's
    python: tuple[int, int] = sys.version_info[:2]


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A run's result and a digest of its numbers, or else the traceback of its failure."""

    record: Record
    result: Result | None = None
    digest: str = ""
    failure: str = ""
    warned: tuple[tuple[str, type[Warning]], ...] = ()


def perform(task: Task) -> Outcome:
    """Make one run. An exception comes back as text, since not every one can be pickled."""
    copied = isinstance(task.code, Parcel)
    try:
        _check_versions(task)
        with _ONE_AT_A_TIME, task.code.copy() if copied else contextlib.nullcontext() as copy:
            return _track(task.record, *(copy or task.code))
    except Exception:
        return Outcome(task.record, failure=traceback.format_exc().rstrip())


def _track(record: Record, problem: Any, algorithm: Any, metrics: extra_metrics.Metrics) -> Outcome:
    clock = {name: getattr(record, name) for name in ("tau_t", "n_t", "changes", "warmup", "seed")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        run = scored_run.track(problem, algorithm, progress=False, **clock)
        own = any(metrics.values())
        with global_generators_seeded(record.seed) if own else contextlib.nullcontext():
            measures = run.measures() | extra_metrics.measure(run, metrics)
    known = conditions(problem, algorithm, record.warmup, run.F.shape[1:])
    settings = plain_settings(run.algorithm, problem.n_var, known["pop_size"])
    clashing = [
        key for key in ("warmup", "hv_reference", "configuration", "version") if key in settings
    ]
    settings |= {f"{key}_setting": settings.pop(key) for key in clashing}
    numbers = hashlib.sha256(b"".join(each.tobytes() for each in (run.F, *measures.values())))
    warned = tuple((str(warning.message), _built_in(warning.category)) for warning in caught)
    return Outcome(record, Result(measures, settings | known), numbers.hexdigest(), "", warned)


def _check_versions(task: Task) -> None:
    if task.python != sys.version_info[:2]:  # another Python's bytecode would crash this one
        theirs, ours = ("{}.{}".format(*version) for version in (task.python, sys.version_info))
        raise RuntimeError(
            f"this worker has Python {ours}, and the caller {theirs}: use the same on both"
        )
    if engine_fingerprint() != task.record.engine:
        raise RuntimeError(
            "this worker has another version of dmoead-core or of its numeric libraries than "
            "the caller: install the same on both, and restart them"
        )


def _built_in(category: type[Warning]) -> type[Warning]:
    return next(base for base in category.__mro__ if base.__module__ == "builtins")
