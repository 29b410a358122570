"""From the arguments of `run_study` to the list of its cells."""

import uuid
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..catalogue import built_in_digest
from ..compiling import engine_fingerprint
from ..tracking.scored_run import check_schedule
from .extra_metrics import Metrics
from .one_run import PILOT_SEED, Task
from .pilot import Cell
from .store import Record

MAX_RUNS = 1_000_000
MAX_ROWS = 100_000_000


def by_label(argument: str, given: Any, resolve: Callable[[Any], Any]) -> dict[str, Any]:
    """Return the problems or the algorithms by their labels."""
    if isinstance(given, Mapping):
        labelled = [(label, resolve(item)) for label, item in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str | type)
        labelled = [(thing.name, thing) for thing in map(resolve, given if several else [given])]
        if isinstance(given, set | frozenset):
            labelled.sort(key=lambda pair: pair[0])
    if not labelled:
        raise ValueError(f"{argument} is empty")
    things: dict[str, Any] = {}
    for label, thing in labelled:
        if not (isinstance(label, str) and label):
            raise TypeError(f"{argument}: a label must be text and not empty, not {label!r}")
        first = things.setdefault(label, thing)
        if first is not thing and (built_in_digest(first) or None) != built_in_digest(thing):
            raise ValueError(
                f"{argument}: two different ones are called {label!r}. Give each a name=, or a "
                f"label as in {argument}={{'first': ..., 'second': ...}}"
            )
    return things


def _pairs(settings: Any) -> list[tuple[Any, ...]]:
    """Read a list of (tau_t, n_t), or a single one."""
    items = list(settings) if isinstance(settings, Iterable) else []
    if not any(isinstance(item, Iterable) for item in items):
        items = [items]
    pairs = [tuple(item) if isinstance(item, Iterable) else () for item in items]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"settings must be a list of (tau_t, n_t) pairs, not {settings!r}")
    return pairs


def list_cells(
    problems: dict[str, Any],
    algorithms: dict[str, Any],
    metrics: Metrics,
    settings: Any,
    runs: int,
    changes: int,
    warmup: int,
) -> list[Cell]:
    """List every algorithm in every cell of the study, in the order of its table."""
    shared = None if isinstance(settings, Mapping) else _pairs(settings)
    rows = dict.fromkeys(
        (label, check_schedule(tau_t, n_t, changes, warmup))
        for label in problems
        for tau_t, n_t in shared or _pairs(_settings_of(label, settings))
    )
    total = len(rows) * len(algorithms) * runs
    if total > MAX_RUNS or total * changes > MAX_ROWS:
        raise ValueError(
            f"runs and changes: {total:,} runs of {changes:,} environments are too many for one "
            f"study, whose limits are {MAX_RUNS:,} runs and {MAX_ROWS:,} rows"
        )
    cells, study = [], uuid.uuid4().hex
    for label, (tau_t, n_t, changes, warmup) in rows:
        for name, algorithm in algorithms.items():
            code = problems[label], algorithm, metrics
            digests = [built_in_digest(thing) for thing in code[:2]]
            built_in = all(digests) and not any(metrics.values())
            record = Record(
                label, name, tau_t, n_t, PILOT_SEED, changes, warmup, engine_fingerprint(), *digests
            )
            task = Task(record, code, "" if built_in else study)
            cells.append(Cell(task, sent=task if built_in else None))
    return cells


def _settings_of(label: str, settings: Mapping[Any, Any]) -> Any:
    if label in settings:
        return settings[label]
    for key, value in settings.items():
        if str(key).casefold() == label.casefold():
            return value
    raise ValueError(f"settings has no entry for the problem {label!r}, only for {list(settings)}")
