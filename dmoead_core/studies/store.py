"""The folder in which studies keep their runs: one Parquet file a run, written atomically."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
import os
import reprlib
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..algorithms.base import Algorithm, settings_of
from ..catalogue import ALGORITHMS
from ..files import safe_file_name, write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 4  # see docs/studies.md
METADATA_KEY = b"dmoead"
PATTERN = "*/*/tau*_seed*.parquet"
CELL = ["problem", "tau_t", "n_t"]
LABELS = {"problem": object, "algorithm": object} | dict.fromkeys(["tau_t", "n_t", "seed"], "i8")
# What a run measured, an entry an environment. A stored file repeats its labels beside these.
MEASURES = {
    "environment": "i8",
    "t": "f8",
    "rgd": "f8",
    "hvr": "f8",
    "evaluations": "i8",
    "feasible": "i8",
}
CONDITIONS = ["n_var", "warmup", "hv_reference", "pop_size", "configuration"]  # for `compare`
DESCRIPTIONS = ["changes", "version", "code"]  # what `load_results` adds, beside the settings


@dataclasses.dataclass(frozen=True, order=True)
class Record:
    """Which run a result is: its two labels, its clock, and digests of the code behind it."""

    problem: str
    algorithm: str
    tau_t: int
    n_t: int
    seed: int
    changes: int
    warmup: int
    engine: str
    problem_digest: str
    algorithm_digest: str

    @property
    def code(self) -> str:
        """A short digest of the engine, the problem and the algorithm together."""
        return digest(self.engine, self.problem_digest, self.algorithm_digest)[:12]

    @property
    def file_name(self) -> str:
        """A name that all that decides the result goes into. The labels decide nothing."""
        code = self.engine, self.problem_digest, self.algorithm_digest
        key = digest(1, self.changes, self.warmup, *code)[:24]
        return f"tau{self.tau_t}_n{self.n_t}_seed{self.seed}_{key}.parquet"

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.problem} ({self.tau_t}, {self.n_t}), seed {self.seed}"


class Result(NamedTuple):
    """A finished run: its `MEASURES` and any metrics, and its `CONDITIONS` and other settings."""

    measures: dict[str, np.ndarray]
    settings: dict[str, Any]


def plain_settings(algorithm: Algorithm, n_var: int, pop_size: int) -> dict[str, Any]:
    """Return a run's settings as numbers and text."""
    settings = {"n_var": n_var} | settings_of(algorithm) | {"pop_size": pop_size}
    return {key: plain(value) for key, value in settings.items()}


def plain(value: Any) -> Any:
    """Return a setting as a number or text. Code is known by its name."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | str | None):
        return value
    if isinstance(value, tuple | list | dict | np.ndarray):
        return reprlib.repr(value)
    return str(getattr(value, "__name__", type(value).__name__))


class DamagedFileError(ValueError):
    """A file in a store is cut short or corrupt."""


class Store:
    """Finds and saves runs in one folder, which other studies may be using too."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.is_file():
            raise NotADirectoryError(f"out must be a folder, but {folder} is a file")
        self.files: dict[str, list[Path]] = defaultdict(list)
        for path in self.folder.glob(PATTERN):
            self.files[path.name].append(path)

    def path(self, record: Record) -> Path:
        """Where a run is filed."""
        labels = safe_file_name(record.problem), safe_file_name(record.algorithm)
        return self.folder.joinpath(*labels, record.file_name)

    def find(self, record: Record) -> Result | None:
        """The stored run, if there is a sound one. One under other labels is filed under these."""
        own = self.path(record)
        for path in sorted(self.files.get(own.name, []), key=lambda path: path != own):
            with contextlib.suppress(DamagedFileError):
                stored, result = read_run(path)
                if stored.file_name == own.name:
                    if stored != record or path != own:
                        self.save(record, result)
                    return result
        return None

    def save(self, record: Record, result: Result) -> None:
        """Store one finished run."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        header = {"format": FORMAT, **vars(record), "metrics": _further(result)}
        header |= {"settings": result.settings, "checksum": _checksum(record, result, {})}
        table = pa.table(_columns({record: result}), metadata={METADATA_KEY: json.dumps(header)})
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, store_schema=True, write_statistics=False)
        write_atomically(self.path(record), sink.getvalue().to_pybytes())


def read_run(path: Path) -> tuple[Record, Result]:
    """Read one stored run, and check it against its checksum."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    data = path.read_bytes()
    version = FORMAT
    with contextlib.suppress(pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        header = json.loads(file.metadata.metadata[METADATA_KEY])
        version = int(header.pop("format"))
        names, table = [*MEASURES, *header.pop("metrics", [])], file.read(use_threads=False)
        result = Result({key: table[key].to_numpy() for key in names}, header.pop("settings", {}))
        checksum, digests = header.pop("checksum"), header.pop("metric_digests", {})
        if version <= FORMAT and checksum == _checksum(record := Record(**header), result, digests):
            return record, result
    if version > FORMAT:
        raise ValueError(f"{path} has the newer format {version}: upgrade dmoead-core")
    raise DamagedFileError(f"{path} is damaged: delete it, and its study will make that run again")


def to_frame(runs: dict[Record, Result], settings: pd.DataFrame) -> pd.DataFrame:
    """Lay runs end to end, a row an environment, each beside its own row of `settings`."""
    import pandas as pd

    frame = pd.DataFrame(_columns(runs)).astype({"problem": "str", "algorithm": "str"})
    rows = settings.index.repeat([len(result.measures["t"]) for result in runs.values()])
    settings = settings.rename(columns={name: f"{name}_setting" for name in frame})
    return frame.join(settings.loc[rows].reset_index(drop=True))


def load_results(out: str | os.PathLike[str] = "results") -> pd.DataFrame:
    """Read every run that studies have stored in a folder.

    Parameters
    ----------
    out
        The folder that was given to `run_study`.

    Returns
    -------
    pandas.DataFrame
        The columns of `run_study`, sorted by problem, algorithm, setting and seed; then
        ``changes``, the ``version`` of your own code, ``code``, which tells apart any runs that
        unlike code or settings made, and the algorithms' settings.
    """
    import pandas as pd

    runs = dict(map(read_run, sorted(Path(out).expanduser().glob(PATTERN))))
    if not runs:
        raise FileNotFoundError(f"out: there are no stored runs in {out}")
    runs = {record: runs[record] for record in sorted(runs)}
    settings = pd.DataFrame(_settings(*run) for run in runs.items())
    empty = settings.columns[settings.isna().all()]
    return to_frame(runs, settings.astype(dict.fromkeys(empty, float)))


def _settings(record: Record, result: Result) -> dict[str, Any]:
    """A run from before format 4 has its columns too, but they are empty."""
    known = result.settings or dict.fromkeys(
        settings_of(ALGORITHMS.get(record.algorithm, Algorithm)())
    )
    of_the_record = {"changes": record.changes, "warmup": record.warmup, "code": record.code}
    clashing = [key for key in of_the_record if known.get(key) not in (None, of_the_record[key])]
    known = known | {f"{key}_setting": known[key] for key in clashing}
    return dict.fromkeys([*CONDITIONS, *DESCRIPTIONS]) | known | of_the_record


def _columns(runs: dict[Record, Result]) -> dict[str, Any]:
    measured = [result.measures for result in runs.values()]
    lengths = np.array([len(measures["t"]) for measures in measured], dtype=np.intp)
    columns = {
        name: np.repeat(np.array([getattr(record, name) for record in runs], dtype), lengths)
        for name, dtype in LABELS.items()
    }
    further = {name: "f8" for result in runs.values() for name in _further(result)}
    for name, dtype in (MEASURES | further).items():
        parts = [run[name] if name in run else np.full(len(run["t"]), np.nan) for run in measured]
        columns[name] = np.concatenate([np.empty(0, dtype), *parts])
    return columns


def _further(result: Result) -> list[str]:
    return [name for name in result.measures if name not in MEASURES]


def _checksum(record: Record, result: Result, metric_digests: dict[str, str]) -> str:
    checksum = hashlib.sha256(json.dumps(list(vars(record).values())).encode())
    for name, dtype in MEASURES.items():
        checksum.update(result.measures[name].astype(f"<{dtype}").tobytes())
    for name in _further(result):
        checksum.update(name.encode() + result.measures[name].astype("<f8").tobytes())
    for name, text in sorted(metric_digests.items()):  # formats 3 and 4 may have them
        checksum.update(f"{name}{text}".encode())
    if result.settings:
        checksum.update(json.dumps(result.settings).encode())
    return checksum.hexdigest()


def digest(*values: object) -> str:
    """Return a hash of numbers, text, and lists and dicts of them."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()
