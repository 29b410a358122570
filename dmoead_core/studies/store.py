"""The folder in which studies keep their runs: one Parquet file a run, written atomically."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
import reprlib
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algorithms.base import Algorithm, settings_of
from ..catalogue import ALGORITHMS
from ..files import safe_file_name, write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 4  # see docs/studies.md
# Two entries among a run's measures that are no columns.
KNOWN_BY = ""  # the digest of each metric that is a user's
SETTINGS = " "  # what `plain_settings` returns
METADATA_KEY = b"dmoead"
BY_BEHAVIOUR = "pilot "  # begins a digest that a pilot run gave
PATTERN = "*/*/tau*_seed*.parquet"
# What a run measured, an entry an environment. A stored file repeats its labels beside these.
MEASURES = {
    "environment": np.int64,
    "t": np.float64,
    "rgd": np.float64,
    "hvr": np.float64,
    "evaluations": np.int64,
    "feasible": np.int64,
}
LABELS = {
    "problem": object,
    "algorithm": object,
    "tau_t": np.int64,
    "n_t": np.int64,
    "seed": np.int64,
}
Measures = Mapping[str, Any]


@dataclass(frozen=True, order=True)
class Record:
    """Which run a result is: its two labels, its settings, and digests of the code behind it."""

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
        return _digest(self.engine, self.problem_digest, self.algorithm_digest)[:12]

    @property
    def file_name(self) -> str:
        """A name that all that decides the result goes into. The labels decide nothing."""
        code = self.engine, self.problem_digest, self.algorithm_digest
        key = _digest(1, self.changes, self.warmup, *code)[:24]
        return f"tau{self.tau_t}_n{self.n_t}_seed{self.seed}_{key}.parquet"

    @property
    def pair(self) -> str:
        """The algorithm and the problem, in words."""
        return f"{self.algorithm} on {self.problem}"

    def __str__(self) -> str:
        return f"{self.pair} ({self.tau_t}, {self.n_t}), seed {self.seed}"


def plain_settings(algorithm: Algorithm, n_var: int, pop_size: int) -> dict[str, Any]:
    """Return a run's settings as numbers and text. Code is known by its name."""
    settings = {"n_var": n_var} | settings_of(algorithm) | {"pop_size": pop_size}
    for key, value in settings.items():
        if isinstance(value, np.generic):
            value = settings[key] = value.item()
        if isinstance(value, tuple | list | dict | np.ndarray):
            settings[key] = reprlib.repr(value)
        elif not isinstance(value, int | float | str | None):
            settings[key] = str(getattr(value, "__name__", type(value).__name__))
    return settings


class DamagedFileError(ValueError):
    """A file in a store is cut short or corrupt."""


class Store:
    """Finds and saves runs in one folder, which other studies may be using too."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        if self.folder.is_file():
            raise NotADirectoryError(f"out must be a folder, but {self.folder} is a file")
        self.files: dict[str, list[Path]] = defaultdict(list)
        for path in self.folder.glob(PATTERN):
            self.files[path.name].append(path)

    def path(self, record: Record) -> Path:
        """Where a run is filed."""
        labels = safe_file_name(record.problem), safe_file_name(record.algorithm)
        return self.folder.joinpath(*labels, record.file_name)

    def find(self, record: Record) -> Measures | None:
        """The stored run, if there is a sound one. One under other labels is filed under these."""
        own = self.path(record)
        for path in sorted(self.files.get(own.name, []), key=lambda path: path != own):
            try:
                stored, measures = read_run(path)
            except DamagedFileError as error:
                warnings.warn(f"{error}; that run is made again", stacklevel=4)
                continue
            if stored.file_name == own.name:
                if stored != record or path != own:
                    self.save(record, measures)
                return measures
        return None

    def save(self, record: Record, measures: Measures) -> None:
        """Store one finished run."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        header = {"format": 1, **dataclasses.asdict(record)}
        if further := _further(measures):
            header |= {"format": 2, "metrics": further}
        if measures.get(KNOWN_BY):
            header |= {"format": 3, "metric_digests": measures[KNOWN_BY]}
        if SETTINGS in measures:
            header |= {"format": 4, "settings": measures[SETTINGS]}
        header["checksum"] = _checksum(record, measures)
        table = pa.table(
            _columns([(record, measures)]), metadata={METADATA_KEY: json.dumps(header)}
        )
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, store_schema=True, write_statistics=False)
        write_atomically(self.path(record), sink.getvalue().to_pybytes())


def read_run(path: Path) -> tuple[Record, Measures]:
    """Read one stored run, and check it against its checksum."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    data = path.read_bytes()
    try:
        file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        header = json.loads(file.metadata.metadata[METADATA_KEY])
        version = header.pop("format")
        if version <= FORMAT:
            checksum = header.pop("checksum")
            names = [*MEASURES, *header.pop("metrics", [])]
            digests, settings = header.pop("metric_digests", {}), header.pop("settings", {})
            record, table = Record(**header), file.read(use_threads=False)
            measures = {name: table[name].to_numpy() for name in names}
            measures |= {KNOWN_BY: digests} if digests else {}
            measures |= {SETTINGS: settings} if settings else {}
            sound = checksum == _checksum(record, measures)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedFileError(f"{path} is cut short or damaged") from error
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, and this release reads up to {FORMAT}: "
            "upgrade dmoead-core"
        )
    if not sound:
        raise DamagedFileError(f"{path} is damaged: it fails its checksum")
    return record, measures


def to_frame(runs: Iterable[tuple[Record, Measures]]) -> pd.DataFrame:
    """Lay runs end to end in a tidy table, a row an environment."""
    import pandas as pd

    return pd.DataFrame(_columns(list(runs))).astype({"problem": "str", "algorithm": "str"})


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
        ``changes``, ``warmup``, ``n_var`` and the algorithms' settings. If the labels are not
        enough to tell the runs apart, there is a warning and the column ``code`` is added.
    """
    import pandas as pd

    runs = {}
    for path in sorted(Path(out).glob(PATTERN)):
        try:
            record, measures = read_run(path)
            runs[record] = measures
        except DamagedFileError as error:
            warnings.warn(f"{error}; it is left out, until its study is run again", stacklevel=2)
    if not runs:
        raise FileNotFoundError(f"out: there are no stored runs in {out}")
    runs = dict(sorted(runs.items()))
    frame = to_frame(runs.items())
    settings = pd.DataFrame(_settings(*run, taken=frame) for run in runs.items())
    settings = settings.astype(dict.fromkeys(settings.columns[settings.isna().all()], float))
    if mixture := _mixture(runs):
        warnings.warn(
            f"{out} holds {mixture}. Tell them apart by their settings' columns, or by code.",
            stacklevel=2,
        )
        settings["code"] = [record.code for record in runs]
    settings = settings.loc[settings.index.repeat([len(run["t"]) for run in runs.values()])]
    return frame.join(settings.reset_index(drop=True))


def _settings(record: Record, measures: Measures, taken: Iterable[str]) -> dict[str, Any]:
    """A run from before format 4 has its columns too, but they are empty."""
    known = measures.get(SETTINGS)
    if known is None:
        usual = ALGORITHMS.get(record.algorithm, Algorithm)()
        known = dict.fromkeys(plain_settings(usual, 0, 0), np.nan)
    clock = {"changes": record.changes, "warmup": record.warmup}
    taken = *taken, *clock, "code"
    return clock | {key + "_setting" if key in taken else key: known[key] for key in known}


def _mixture(runs: dict[Record, Measures]) -> str | None:
    """Describe the first way in which like labels stand for unlike runs."""
    first: dict[object, object] = {}
    for run, measures in runs.items():
        cell = f"{run.pair} ({run.tau_t}, {run.n_t})"
        problem, algorithm = f"the problem {run.problem!r}", f"the algorithm {run.algorithm!r}"
        # What a pilot finds depends on the times that it meets, and on the whole cell.
        times = (run.n_t, run.changes) if run.problem_digest.startswith(BY_BEHAVIOUR) else None
        code = f"the code of {cell}" if run.algorithm_digest.startswith(BY_BEHAVIOUR) else algorithm
        for description, scope, value in [
            ("runs of several versions of dmoead-core or its libraries", None, run.engine),
            (f"runs of several lengths for {cell}", None, (run.changes, run.warmup)),
            (f"several versions of {problem}", times, run.problem_digest),
            (f"several versions of {code}", None, run.algorithm_digest),
            *(
                (f"several versions of the metric {name!r} for {cell}", None, digest)
                for name, digest in measures.get(KNOWN_BY, {}).items()
            ),
        ]:
            if first.setdefault((description, scope), value) != value:
                return description
    return None


def _columns(runs: list[tuple[Record, Measures]]) -> dict[str, Any]:
    lengths = np.array([len(measures["t"]) for _, measures in runs], dtype=np.intp)
    columns = {
        name: np.repeat(np.array([getattr(record, name) for record, _ in runs], dtype), lengths)
        for name, dtype in LABELS.items()
    }
    for name, dtype in MEASURES.items():
        columns[name] = np.concatenate([np.empty(0, dtype), *(run[name] for _, run in runs)])
    for name in dict.fromkeys(name for _, run in runs for name in _further(run)):
        parts = [run.get(name, np.full(len(run["t"]), np.nan)) for _, run in runs]
        columns[name] = np.concatenate(parts)
    return columns


def _further(measures: Measures) -> list[str]:
    return [name for name in measures if name not in (*MEASURES, KNOWN_BY, SETTINGS)]


def _checksum(record: Record, measures: Measures) -> str:
    checksum = hashlib.sha256(json.dumps(list(vars(record).values())).encode())
    for name, dtype in MEASURES.items():
        checksum.update(measures[name].astype(np.dtype(dtype).newbyteorder("<")).tobytes())
    for name in _further(measures):
        checksum.update(name.encode() + measures[name].astype("<f8").tobytes())
    for name, digest in sorted(measures.get(KNOWN_BY, {}).items()):
        checksum.update(f"{name}{digest}".encode())
    if SETTINGS in measures:
        checksum.update(json.dumps(measures[SETTINGS]).encode())
    return checksum.hexdigest()


def _digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()
