"""From the parameters of notebook 26 to the list of its runs."""

import ast
import contextlib
import copy
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .. import checks
from ..algorithms import DMOEADM, Algorithm
from ..algorithms.base import settings_of
from ..catalogue import ALGORITHMS, PROBLEMS, built_in_digest, get_algorithm, get_problem
from ..custom import users_files
from ..studies.plan import MAX_RUNS, MAX_SEED, PlannedRun, list_runs
from ..studies.store import plain_settings
from . import paper, readings, record
from .parameters import items_of, parse_names, parse_settings, parse_whole

_USUAL_SETTING = (25, 5)  # Table 4's, for a problem that Table 3 lacks
# For a parameter: the paper's, all of ours, how to get one by name, and how to find one in a file.
_KINDS: dict[str, Any] = {
    "problems": (paper.PROBLEMS, PROBLEMS, get_problem, users_files.problem_in),
    "algorithms": (paper.ALGORITHMS, ALGORITHMS, get_algorithm, users_files.algorithm_in),
}


class Question:
    """A variation of Table 3, checked whole before any run. None stands for the paper's value.

    Attributes
    ----------
    cells, algorithms : list
        The table's rows, as (problem, tau_t, n_t), and the labels of its columns.
    listed : list of PlannedRun
    conditions : list of dict
        Every setting of each algorithm on each problem.
    varied : str
        The setting that `vary` names, if any. `values` has its value under each column's label.
    reference : str
        The column that the others are tested against: dMOEAD-M's, or else the last.
    """

    def __init__(
        self,
        problems: Any = None,
        algorithms: Any = None,
        settings: Any = None,
        changes: Any = None,
        pop_size: Any = None,
        reading: Any = None,
        runs: Any = None,
        seed: Any = None,
        vary: Any = None,
    ) -> None:
        self.changes = _whole("changes", changes, paper.CHANGES, 1, checks.MAX_CHANGES)
        self.pop_size = _whole("pop_size", pop_size, None, 2, checks.MAX_POP_SIZE)
        self.runs = _whole("runs", runs, paper.RUNS, 1, MAX_RUNS)
        self.seed = _whole("seed", seed, 0, 0, MAX_SEED - self.runs)
        known = [readings.DEFAULTS, *(each.label for each in readings.READINGS)]
        labels = (
            [] if reading in (None, "paper", ["paper"]) else parse_names("reading", reading, known)
        )
        self.readings = [each for each in readings.READINGS if each.label in labels]
        pairs = None if _is_papers(settings) else parse_settings(settings)
        import_once = functools.cache(users_files.import_file)
        chosen = _labelled("algorithms", algorithms, import_once)
        self.varied, self.values, swept = _sweep(vary)
        if swept:
            chosen = chosen | {DMOEADM.name: DMOEADM()} | swept
        papers = [key for key in chosen if _built_in_name(chosen[key], ALGORITHMS) == DMOEADM.name]
        self.algorithms, self.reference = list(chosen), (papers or list(chosen)[-1:])[0]
        self.cells: list[tuple[str, int, int]] = []
        self.listed: list[PlannedRun] = []
        self.conditions: list[dict[str, Any]] = []
        for label, problem in _labelled("problems", problems, import_once).items():
            if not problem.has_front:
                raise ValueError(f"problems: {label} needs a front=, or it has no rGD and HVR")
            its_pairs = pairs or paper.SETTINGS.get(problem.name, [_USUAL_SETTING])
            self.cells += [(label, *pair) for pair in its_pairs]
            for name, algorithm in chosen.items():
                self._add(label, problem, name, algorithm, its_pairs)

    def _add(self, label: str, problem: Any, name: str, algorithm: Any, pairs: list[Any]) -> None:
        n_obj = problem.pareto_front(0.0).shape[1]
        usual = _built_in_name(problem, PROBLEMS)
        resized, applied = self.pop_size not in (None, Algorithm().size_for(n_obj)), []
        # A reading's list of problems says where it matters, but only at the paper's sizes.
        unlisted = resized or algorithm.pop_size or usual not in paper.PROBLEMS
        for reading in self.readings:
            if usual in reading.problems or (unlisted and reading.algorithms):
                changed = _read_as(reading, algorithm, name)
                if reading.rescored or changed is not algorithm:
                    applied.append(reading.label)
                problem, algorithm = reading.rescored or problem, changed
        if resized or (self.pop_size and algorithm.pop_size):
            algorithm = _with("pop_size", name, algorithm, {"pop_size": self.pop_size})
        with _blaming(f"algorithms: {name}"):
            size = algorithm.size_for(n_obj)
        with _blaming("settings"):
            schedule = {"changes": self.changes, "seed": self.seed}
            self.listed += list_runs(
                {label: problem}, {name: algorithm}, pairs, self.runs, **schedule
            )
        columns = {"problem": label, "algorithm": name, "changes": self.changes}
        columns |= {"reading": " + ".join(applied) or readings.DEFAULTS}
        taken = *columns, *record.LABELS, *record.BY_RUN, "source"
        for key, value in plain_settings(algorithm, problem.n_var, size).items():
            columns[key + "_setting" if key in taken else key] = value
        self.conditions.append(columns)


def _sweep(vary: Any) -> tuple[str, dict[str, Any], dict[str, Algorithm]]:
    """Return the setting that is varied, and by label its values and their algorithms."""
    if vary is None:
        return "", {}, {}
    if not isinstance(vary, str) or vary.count("=") != 1:
        raise ValueError(
            f"vary must name one setting and its values, as in neighbours=5,10,20: not {vary!r}"
        )
    name, texts = vary.split("=")
    values = {}
    with _blaming("vary"):
        name = checks.lookup("setting", name.strip(), {key: key for key in settings_of(DMOEADM())})
        for value in items_of("the list of values", texts):
            with contextlib.suppress(ValueError, SyntaxError):  # a word such as pbi stays text
                value = ast.literal_eval(value)
            values[f"{name}={value}"] = value
        return name, values, {key: DMOEADM(**{name: value}) for key, value in values.items()}


def _is_papers(value: Any) -> bool:
    return value is None or str(value).strip(" []'").lower() in ("paper", "all")


def _whole(name: str, value: Any, default: Any, minimum: int, maximum: int) -> Any:
    if value is None:
        return default
    first, *others = items_of(name, value)
    if others:
        raise ValueError(
            f"{name} must be one number, not {value!r}: for several, use vary, or make a call each"
        )
    return parse_whole(name, first, minimum, maximum)


@contextlib.contextmanager
def _blaming(parameter: str) -> Iterator[None]:
    try:
        yield
    except (OSError, TypeError, ValueError) as error:
        raise ValueError(f"{parameter}: {error}") from error


def _labelled(parameter: str, value: Any, import_once: Callable[[Path], Any]) -> dict[str, Any]:
    """Return the problems or the algorithms by their labels."""
    papers, built_in, get, find = _KINDS[parameter]
    items: list[Any] = []
    for item in items_of(parameter, "paper" if value is None else value):
        items += papers if _is_papers(item) else [item]
    found = []
    for item in items:
        with _blaming(parameter):
            file, name = None, item
            if isinstance(item, str):
                file, name = users_files.split_problem(item, default=parameter[:-1])
            thing = find(import_once(file.resolve()), file, name) if file else get(name)
        found.append((name if file else thing.name, thing))
    things: dict[str, Any] = {}
    own_names = [thing.name for _, thing in found]
    for name, thing in found:  # where its own name is taken, the name in its file serves
        label = name if [*built_in, *own_names].count(thing.name) > 1 else thing.name
        if label in built_in and _built_in_name(thing, built_in) != label:
            raise ValueError(f"{parameter}: {label} is the name of one of ours: give yours another")
        if label in things and label not in built_in:
            raise ValueError(f"{parameter}: two are called {label!r}")
        things[label] = thing
    return things


def _built_in_name(thing: Any, built_in: dict[str, Any]) -> str | None:
    """Return the name of the problem or algorithm of ours that this one equals, if there is one."""
    digest = built_in_digest(thing)
    return type(thing).name if digest and digest == built_in_digest(type(thing)()) else None


def _read_as(reading: readings.Reading, algorithm: Algorithm, name: str) -> Algorithm:
    """A reading changes the variants of an algorithm too, so that the race stays fair."""
    for model in reading.algorithms:
        if isinstance(algorithm, type(model)):
            usual = settings_of(type(model)())
            changes = {key: new for key, new in settings_of(model).items() if new != usual[key]}
            if "pool_size" in changes and getattr(algorithm, "response", None):
                return algorithm  # a response chooses its own pool
            return _with("reading", name, algorithm, changes)
    return algorithm


def _with(parameter: str, name: str, algorithm: Algorithm, changes: dict[str, Any]) -> Algorithm:
    """Return a copy with other settings. `replace` would fail on a class with its own __init__."""
    changed = copy.copy(algorithm)
    with _blaming(f"{parameter}: {name}"):
        for key, value in changes.items():
            own = getattr(algorithm, key)
            if own not in (value, algorithm.__dataclass_fields__[key].default):
                raise ValueError(f"it has its own {key}, {own}, and not {value}")
            object.__setattr__(changed, key, value)
        changed.__post_init__()
    return changed
