"""One run of a study, made wherever it lands: in the caller's process, or in a worker's."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import sys
import threading
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..compiling import engine_fingerprint
from ..custom.copies import collecting_afterwards, fresh_copy
from ..custom.global_generators import global_generators_seeded
from ..tracking import scored_run
from . import extra_metrics
from .store import SETTINGS, Measures, Record, plain_settings
from .users_code import unpack

PILOT_SEED = 0
SURVEY_POINTS, SURVEY_SEED = 16, 2**32  # no run has this seed, so no cache holds its draws
# Runs share the global generators and a user's modules, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()
_confirmed: set[tuple[str, Behaviour]] = set()


class Behaviour(NamedTuple):
    """Digests of a problem's values at fixed random points, of a pilot run and of its metrics."""

    problem: str
    run: str
    metrics: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Task:
    """One run to make."""

    record: Record
    code: Any  # the problem, the algorithm and any metrics; as bytes if a user's code travels
    study: str = ""  # a name that no other study has, if any of the code is a user's
    expected: Behaviour | None = None  # what a worker must find before it is trusted
    python: tuple[int, int] = sys.version_info[:2]
    copied: bool = True  # whether a user's code runs on a fresh copy


@dataclass(frozen=True)
class Outcome:
    """What a run measured, or else the traceback of its failure; and what it warned of."""

    record: Record
    measures: Measures | None = None
    failure: str = ""
    warned: tuple[tuple[str, type[Warning]], ...] = ()
    behaviour: Behaviour | None = None


def perform(task: Task) -> Outcome:
    """Make one run. An exception comes back as text, since not every one can be pickled."""
    with _ONE_AT_A_TIME:
        if task.expected and (task.study, task.expected) not in _confirmed:
            if (pilot := perform_pilot(task)).behaviour != task.expected:
                cause = "this worker does not repeat the pilot run: its files or processor differ"
                return Outcome(task.record, failure=pilot.failure or cause)
            _confirmed.add((task.study, task.expected))
        return _attempt(task, task.record.seed, as_pilot=False)


def perform_pilot(task: Task, times: int = 1) -> Outcome:
    """Make the pilot run of a task. It has a behaviour only if all `times` agree."""
    with _ONE_AT_A_TIME:
        first, *others = (_attempt(task, PILOT_SEED, as_pilot=True) for _ in range(times))
    repeats = all(other.behaviour == first.behaviour for other in others)
    return first if repeats else dataclasses.replace(first, behaviour=None)


def _attempt(task: Task, seed: int, as_pilot: bool) -> Outcome:
    with collecting_afterwards() if task.study else contextlib.nullcontext():
        return _make_run(task, seed, as_pilot)


def _make_run(task: Task, seed: int, as_pilot: bool) -> Outcome:
    record, survey = task.record, ""
    fresh: Any = fresh_copy if task.study and task.copied else contextlib.nullcontext
    clock = {name: getattr(record, name) for name in ("tau_t", "n_t", "changes", "warmup")}
    try:
        _check_versions(task)
        given = unpack(task.code, task.study) if isinstance(task.code, bytes) else task.code
        if as_pilot:
            with fresh(given) as code:
                survey = _survey(code[0], record)
            del code  # or two copies of a user's data would be held at once
        with fresh(given) as code, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            run = scored_run.track(code[0], code[1], seed=seed, progress=False, **clock)
            with global_generators_seeded(seed) if task.study else contextlib.nullcontext():
                further = extra_metrics.measure(run, code[2])
    except Exception as error:
        behaviour = Behaviour(survey, type(error).__name__) if survey else None
        return Outcome(record, failure=traceback.format_exc().rstrip(), behaviour=behaviour)
    measures = run.measures()
    own = tuple((name, _digest([further[name]])) for name in further if code[2][name])
    found = run.X, run.F, run.feasible, *measures.values()
    behaviour = Behaviour(survey, _digest(found), own) if as_pilot else None
    warned = tuple((str(warning.message), _built_in(warning.category)) for warning in caught)
    settings = plain_settings(run.algorithm, run.problem.n_var, pop_size=run.X.shape[1])
    return Outcome(record, measures | further | {SETTINGS: settings}, "", warned, behaviour)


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


def _survey(problem: Any, record: Record) -> str:
    """Digest the values all over the box at every time: a run soon looks near the front alone."""
    rng, values = np.random.default_rng(PILOT_SEED), [problem.lower, problem.upper]
    with (
        contextlib.suppress(Exception),  # it is for the runs to report a failure
        warnings.catch_warnings(action="ignore"),
        global_generators_seeded(SURVEY_SEED),
    ):
        evaluate = problem.for_run(PILOT_SEED).evaluator(0.0)
        for k in range(record.changes):
            evaluate.set_time(k / record.n_t)
            X = rng.uniform(problem.lower, problem.upper, (SURVEY_POINTS, problem.n_var))
            values.append(evaluate.measure(np.minimum(X, problem.upper)))
    return _digest(values)


def _digest(arrays: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()[:32]


def _built_in(category: type[Warning]) -> type[Warning]:
    return next(base for base in category.__mro__ if base.__module__ == "builtins")
