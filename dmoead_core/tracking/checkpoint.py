"""A tracker's state as a file: a NumPy .npz archive with a JSON header, and no pickle."""

import copy
import dataclasses
import io
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..algorithms import Algorithm
from ..algorithms.base import Detector, settings_of
from ..algorithms.population import Population
from ..beyond.auto_detection import AutoDetector, spreads
from ..catalogue import ALGORITHMS, get_algorithm
from ..custom import names
from ..custom.returned_values import ROLES
from ..files import write_atomically
from ..problems import DynamicProblem

FORMAT, VERSION = "dmoead checkpoint", 2
_USER_CODE = "<a function>"
_RANDOM_WORDS = "random_state"
_PROGRESS = ("generation", "t", "change_detected", "evaluations")
_FIELDS = {"problem", "tolerance", "algorithm", "built_in", "settings", "seed", *_PROGRESS}
_FIELDS |= {"spare_random_bits", "sizes"}


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that a tracker carries from one step to the next."""

    generation: int
    t: float | None
    change_detected: bool
    evaluations: int
    random_state: Mapping[str, Any]
    sizes: dict[str, int] | None = None
    arrays: dict[str, Any] = dataclasses.field(default_factory=dict)  # X, Y and "store." + state
    memory: dict[str, Any] = dataclasses.field(default_factory=dict)

    def with_members(self, population: Population) -> Self:
        """Return the snapshot with a copy of the population."""
        arrays = {"X": population.X, "Y": population.Y}
        arrays |= {f"store.{name}": value for name, value in population.state.items()}
        arrays, memory = copy.deepcopy((arrays, population.memory))
        return dataclasses.replace(self, sizes=_sizes(population), arrays=arrays, memory=memory)

    def fill(self, population: Population) -> None:
        """Copy the members into a prepared population. Kernels rely on the shapes checked here."""
        if (sizes := _sizes(population)) != self.sizes:
            raise ValueError(f"the checkpoint is for another problem: {self.sizes}, not {sizes}")
        size = population.size
        shapes = {f"store.{name}": np.shape(array) for name, array in population.state.items()}
        shapes |= {"X": (size, population.n_var), "Y": (size, population.evaluate.width)}
        shapes |= {"store.rank": (size,), "store.crowding": (size,)}
        for name in shapes.keys() & self.arrays.keys():
            if (shape := np.shape(self.arrays[name])) != shapes[name]:
                raise ValueError(f"the checkpoint is damaged: {name} has shape {shape}")
        arrays, population.memory = copy.deepcopy((self.arrays, self.memory))
        population.X, population.Y = arrays.pop("X"), arrays.pop("Y")
        population.state.update({name.removeprefix("store."): arrays[name] for name in arrays})
        population.evaluate.count = self.evaluations
        population.evaluate.warned |= bool(np.isinf(population.violation).any())


def write(
    path: str | os.PathLike[str],
    problem: DynamicProblem,
    algorithm: Algorithm,
    seed: int,
    snapshot: Snapshot,
    ask_tell: dict[str, Any] | None = None,
) -> None:
    """Write a tracker's snapshot, with what is needed to know its problem and algorithm again."""
    random_state, built_in = snapshot.random_state, type(algorithm) in ALGORITHMS.values()
    renamed = {"name": algorithm.name} if built_in and "name" in vars(algorithm) else {}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "problem": problem.name,
        "tolerance": getattr(problem, "tolerance", None),
        "definition": _definition(problem, snapshot.sizes),
        "labels": getattr(problem, "labels", {}),
        "ask_tell": ask_tell,
        "sizes": snapshot.sizes,
        "algorithm": type(algorithm).name if built_in else algorithm.name,
        "built_in": built_in,
        "settings": _as_json(settings_of(algorithm) | renamed),
        "seed": seed,
        **{name: getattr(snapshot, name) for name in _PROGRESS},
        "spare_random_bits": [random_state["has_uint32"], random_state["uinteger"]],
    }
    arrays = {"lower": problem.lower, "upper": problem.upper, **snapshot.arrays}
    arrays[_RANDOM_WORDS] = random_state["state"]["state"]
    arrays = {name: np.asarray(value) for name, value in arrays.items()}
    if unfit := [name for name, array in arrays.items() if array.dtype.kind not in "biuf"]:
        key = unfit[0].removeprefix("store.")
        raise TypeError(f"state[{key!r}] cannot be saved: use NumPy arrays")
    for name, value in snapshot.memory.items():
        numeric = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf"
        if not numeric or not isinstance(name, str):
            raise TypeError(f"memory[{name!r}] cannot be saved: use NumPy arrays, named by text")
        arrays[f"memory.{name}"] = value
    archive = io.BytesIO()
    np.savez(archive, header=np.array(json.dumps(header)), **arrays)
    write_atomically(Path(path), archive.getvalue())


def read(
    path: str | os.PathLike[str], problem: DynamicProblem, algorithm: Algorithm | None
) -> tuple[Algorithm, int, Snapshot]:
    """Return the algorithm, the seed and the snapshot at `path`, if they are for this problem."""
    header, arrays = read_entries(path)
    algorithm = _algorithm(header, algorithm, path)
    another = f"checkpoint {path} is for another problem"
    if header["problem"] != problem.name:
        raise ValueError(f"{another}: {header['problem']!r}, not {problem.name!r}")
    for bound in "lower", "upper":
        if not np.array_equal(arrays.pop(bound), getattr(problem, bound)):
            raise ValueError(f"{another}: its {bound} bounds differ")
    if header["tolerance"] != getattr(problem, "tolerance", None):
        raise ValueError(f"{another}: its tolerance is {header['tolerance']}")

    _check_definition(header, problem, another)

    has_spare, spare = header["spare_random_bits"]
    random_state = {"bit_generator": "SFC64", "state": {"state": arrays.pop(_RANDOM_WORDS)}}
    random_state |= {"has_uint32": has_spare, "uinteger": spare}
    remembered = [name for name in arrays if name.startswith("memory.")]
    memory = {name.removeprefix("memory."): arrays.pop(name) for name in remembered}
    progress = {name: header[name] for name in _PROGRESS}
    snapshot = Snapshot(
        **progress, random_state=random_state, sizes=header["sizes"], arrays=arrays, memory=memory
    )
    return algorithm, header["seed"], snapshot


def compare_values(
    path: object, population: Population, detector: Detector, snapshot: Snapshot
) -> None:
    """Refuse a problem on which the saved members have other values."""
    if not _values_agree(population, detector):
        raise ValueError(
            f"checkpoint {path} is for another problem: the saved points have other values at "
            f"t = {snapshot.t:g}. If it is the same problem, and has moved on by itself, pass "
            "compare_values=False"
        )
    population.evaluate.count = snapshot.evaluations


def read_entries(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays of a sound checkpoint of any format."""
    content = Path(path).expanduser().read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:  # read() verifies the checksums
            if len(archive.namelist()) != int.from_bytes(content[-12:-10], "little"):
                raise ValueError("its directory has lost entries")  # no checksum covers that
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
                if not name.endswith("allow_pickle.npy")  # NumPy 2.1 once stored this argument
            }
        header = json.loads(str(arrays.pop("header")))
        version = int(header["version"]) if header["format"] == FORMAT else 0
    except Exception as error:  # damage shows as any of a dozen kinds of error
        raise ValueError(f"{path} is truncated, damaged or not a checkpoint ({error})") from None
    if version > VERSION:
        raise ValueError(
            f"checkpoint {path} has the newer format {version}, and this release reads up to "
            f"{VERSION}: upgrade dmoead_core"
        )
    needed = {"lower", "upper", _RANDOM_WORDS} | ({"X", "Y"} if header.get("generation") else set())
    if version < 1 or not needed <= set(arrays) or not set(header) >= _FIELDS:
        raise ValueError(f"{path} is truncated, damaged or not a checkpoint")
    return header, arrays


def _check_definition(header: dict[str, Any], problem: Any, another: str) -> None:
    """Refuse other names or choices. Labelled results take the order that they were saved in."""
    known, informed = getattr(problem, "labels", {}), copy.copy(problem)
    vars(informed)["labels"] = dict(known)  # a refused file teaches nothing
    labels = header.get("labels", {})
    labelled = [role for role in ROLES if labels.get(role)]
    if labelled and header["sizes"] and not header.get("ask_tell"):
        informed.evaluator(header["t"])  # shows which of this problem's results have labels
    for role in labelled:
        if informed.labels.get(role) != []:
            if known.get(role, labels[role]) != labels[role]:
                raise ValueError(f"{another}: its {role} were {labels[role]}, not {known[role]}")
            informed.labels[role] = labels[role]
    # Format 1 has no definition. Variables may gain or lose their names, but not change them.
    saved = {"integer": [], "maximise": [], **header.get("definition", {})}
    ours = _definition(informed, header["sizes"])
    named = saved.get("variable_names") or labels.get("bounds")
    saved["variable_names"] = named if named and ours["variable_names"] else None
    if not header["sizes"]:  # no value has a sign yet, and a label has no place
        del saved["maximise"]
    for key, value in ours.items():
        if saved.get(key) not in (None, value):
            raise ValueError(f"{another}: it has {key}={saved[key]}, not {value}")
    known.update(informed.labels)


def _definition(problem: DynamicProblem, sizes: dict[str, int] | None) -> dict[str, Any]:
    variables = names.variable_names(problem)
    numbered = variables == names.numbered("x", len(variables))
    given = getattr(problem, "maximise", ())
    return _as_json(
        {
            "variable_names": None if numbered else variables,
            "objective_names": getattr(problem, "objective_names", None),
            "integer": getattr(problem, "integer", ()),
            "maximise": names.maximised(problem, sizes["objectives"]) if sizes else given,
        }
    )


def _as_json(values: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(values, default=_plain))


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else _USER_CODE


def _algorithm(header: dict[str, Any], given: Algorithm | None, path: object) -> Algorithm:
    name, settings = header["algorithm"], header["settings"]
    if settings.get("response"):  # stored beside it, these had no effect, and would be refused
        settings |= dict.fromkeys(settings.keys() & {"bunch_size", "pool_size"})
    if given is None:
        if not header["built_in"] or _USER_CODE in settings.values():
            raise ValueError(f"checkpoint {path} was made with code of yours: pass algorithm=")
        try:
            return ALGORITHMS[name](**settings)
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"checkpoint {path} needs an algorithm or a setting that this release lacks "
                f"({error}): upgrade dmoead_core"
            ) from None
    given = get_algorithm(given)
    if given.threshold is None and settings.get("threshold") == Detector.threshold:
        given = copy.copy(given)  # a stored run goes on with the detector that it had
        object.__setattr__(given, "threshold", Detector.threshold)
    # A setting that is newer than the checkpoint had its default then.
    defaults = {field.name: field.default for field in dataclasses.fields(given)}
    wanted, found = _as_json(defaults) | settings, _as_json(settings_of(given))
    # In some stored files a subclass goes by the name of its base.
    named = name in (given.name, *(getattr(kind, "name", None) for kind in type(given).__mro__))
    if not named or any(found.get(key) != wanted[key] for key in wanted.keys() - {"name"}):
        raise ValueError(
            f"checkpoint {path} was made by {name} with {settings}, not by {given}. What changes "
            "during a run belongs in population.state or population.memory, not in the algorithm"
        )
    return given


def _sizes(population: Population) -> dict[str, int]:
    evaluate = population.evaluate
    return {
        "objectives": evaluate.n_obj,
        "inequalities": evaluate.n_inequality,
        "equalities": evaluate.n_equality,
    }


def _values_agree(population: Population, detector: Detector) -> bool:
    """Tell whether most of a few members still have their saved values, give or take noise."""
    rows = np.flatnonzero(np.isfinite(population.violation))
    rows = rows[:: max(len(rows) // 10, 1)]
    if not len(rows):
        return True
    measure, X = population.evaluate.measure, population.X[rows]
    repeats = [measure(X), measure(X)]
    if not np.array_equal(repeats[0], repeats[1]):  # a batch may share its noise: take several
        repeats += [measure(X) for _ in range(8)]
    computed = np.isfinite(repeats)
    least, most = np.min(repeats, axis=0), np.max(repeats, axis=0, where=computed, initial=-np.inf)
    noise = np.maximum(most - least, 0).max(axis=0)
    # Saved values are stale by as much as the detector can miss; another machine rounds apart.
    saved = population.Y[rows]
    length = np.linalg.norm(saved, axis=1, keepdims=True) + 1e-12
    auto = isinstance(detector, AutoDetector)
    missed = np.insert(spreads(population), population.n_obj, 0) if auto else length
    allowed = 1e-9 * length + 5 * detector.threshold * missed + 5 * noise
    fits = np.delete(abs(least - saved) <= allowed, population.n_obj, axis=1)
    return bool(fits.all(axis=1).mean() >= 0.5)
