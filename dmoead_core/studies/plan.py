"""From the arguments of `run_study` to the list of its runs."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..algorithms.base import Algorithm, settings_of
from ..catalogue import built_in_digest, get_algorithm, get_problem
from ..checks import whole_number
from ..problems import DynamicProblem
from ..tracking.scored_run import check_schedule
from .store import plain

MAX_RUNS = 1_000_000
MAX_ROWS = 100_000_000
MAX_SEED = 2**63 - 1


@dataclasses.dataclass(frozen=True)
class PlannedRun:
    """One call of `track`, and the labels under which a table shows it."""

    problem_label: str
    algorithm_label: str
    problem: DynamicProblem
    algorithm: Algorithm
    tau_t: int
    n_t: int
    seed: int
    changes: int
    warmup: int


def list_runs(
    problems: Any,
    algorithms: Any,
    settings: Any,
    runs: int,
    *,
    changes: int = 100,
    warmup: int = 0,
    seed: int = 0,
) -> list[PlannedRun]:
    """List the runs that these arguments of `run_study` ask for, in the order of its table."""
    runs = whole_number("runs", runs, maximum=MAX_RUNS)
    seed = whole_number("seed", seed, minimum=0, maximum=MAX_SEED - runs)
    problems = by_label("problems", problems, get_problem)
    algorithms = by_label("algorithms", algorithms, get_algorithm)
    shared = None if isinstance(settings, Mapping) else _pairs(settings)
    cells = dict.fromkeys(
        (label, *check_schedule(tau_t, n_t, changes, warmup))
        for label in problems
        for tau_t, n_t in shared or _pairs(_settings_of(label, settings))
    )
    total = len(cells) * len(algorithms) * runs
    if total > MAX_RUNS or total * changes > MAX_ROWS:
        raise ValueError(
            f"runs and changes: {total:,} runs of {changes:,} environments are too many for one "
            f"study, whose limits are {MAX_RUNS:,} runs and {MAX_ROWS:,} rows"
        )
    return [
        PlannedRun(label, name, problems[label], algorithm, tau_t, n_t, each, changes, warmup)
        for label, tau_t, n_t, changes, warmup in cells
        for name, algorithm in algorithms.items()
        for each in range(seed, seed + runs)
    ]


def conditions(
    problem: Any, algorithm: Algorithm, warmup: int = 0, shape: tuple[int, int] | None = None
) -> dict[str, Any]:
    """Return what makes a run comparable with another, by the columns in `store.CONDITIONS`.

    Only a run tells the `shape` (members, objectives) for a problem that is no `Benchmark`.
    """
    pop_size, n_obj = shape or (algorithm.size_for(problem.n_obj), problem.n_obj)
    corner = "default"
    if problem.hv_reference is not None:
        corner = f"[{', '.join(f'{r:.15g}' for r in np.broadcast_to(problem.hv_reference, n_obj))}]"
    return {
        "n_var": problem.n_var,
        "warmup": warmup,
        "hv_reference": corner,
        "pop_size": pop_size,
        "configuration": configuration(algorithm),
    }


def configuration(algorithm: Algorithm) -> str:
    """Return an algorithm's class, with the settings besides `pop_size` that are no defaults."""
    defaults = {field.name: plain(field.default) for field in dataclasses.fields(algorithm)}
    changed = (
        f"{key}={plain(value)}"
        for key, value in settings_of(algorithm).items()
        if key != "pop_size" and plain(value) != defaults.get(key)
    )
    return f"{type(algorithm).__name__}({', '.join(changed)})"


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


def _settings_of(label: str, settings: Mapping[Any, Any]) -> Any:
    if label in settings:
        return settings[label]
    for key, value in settings.items():
        if str(key).casefold() == label.casefold():
            return value
    raise ValueError(f"settings has no entry for the problem {label!r}, only for {list(settings)}")
