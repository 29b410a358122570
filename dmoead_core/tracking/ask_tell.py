"""Ask and tell: a tracker for values that are measured elsewhere.

It needs no thread, and no second form of the algorithms. It keeps the state at the start of the
generation and the batches told since, and replays the generation up to the first that is missing.
"""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..algorithms import Algorithm
from ..checks import Floats
from ..custom import decisions
from ..custom.evaluation import FAILED_POINTS
from ..custom.problem import Problem
from ..custom.returned_values import Reader
from ..labels import are_names, labels_of, numbered
from . import checkpoint
from .tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

_Batch = dict[str, Floats]  # the points "X", and what was told of them: "F", perhaps "G" and "H"
_ARGUMENTS = {"F": "F", "G": "inequality", "H": "equality"}


class _NotToldError(Exception):
    """The replay has come to points that nobody has measured yet."""


class _OtherPointsError(RuntimeError):
    """The replay has asked for other points than were told."""


class AskTell:
    """Hands out points to measure, and takes their values. It needs no function and no clock.

    Parameters
    ----------
    lower, upper : array_like
    algorithm, seed, start
        As for `Tracker`.
    variable_names, objective_names, integer, maximise, tolerance, repair
        As for `Problem`.

    Examples
    --------
    >>> search = AskTell([0], [1], objective_names=["cost", "risk"])
    >>> while search.generation < 20:
    ...     X = search.ask()
    ...     search.tell(np.column_stack([X[:, 0] ** 2, (1 - X[:, 0]) ** 2]))
    >>> search.pick().round(1).to_dict()["x1"]
    0.5
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        algorithm: str | Algorithm = "dMOEAD-M+",
        seed: int = 0,
        *,
        start: Any = None,
        variable_names: Iterable[str] | None = None,
        objective_names: Iterable[str] | None = None,
        integer: Iterable[int | str] = (),
        maximise: Iterable[int | str] = (),
        tolerance: float = 1e-4,
        repair: bool = True,
    ) -> None:
        self._problem = Problem(
            self._answer,
            lower,
            upper,
            vectorized=True,
            name="ask and tell",
            variable_names=variable_names,
            objective_names=objective_names,
            integer=integer,
            maximise=maximise,
            tolerance=tolerance,
            repair=repair,
        )
        self._tracker = Tracker(self._problem, algorithm, seed, start=start)
        self._generation_start = self._tracker.snapshot()
        self._told: list[_Batch] = []
        self._to_replay: list[_Batch] = []
        self._asked: Floats | None = None  # handed out, and not yet told
        self._wanted: Floats | None = None  # what the last replay stopped at
        self._sizes: dict[str, int] = {}
        self._loaded_at: int | None = None  # the generation that came from a file

    @property
    def generation(self) -> int:
        """The generations finished. One takes several batches."""
        return self._tracker.generation

    @property
    def evaluations(self) -> int:
        """How many points have been told."""
        return self._tracker.evaluations + sum(len(batch["X"]) for batch in self._told)

    @property
    def change_detected(self) -> bool:
        """Whether the last finished generation found the problem changed."""
        return self._tracker.change_detected

    def ask(self) -> Floats:
        """Return the points to measure next, a row each. They stay the same until `tell`."""
        while self._wanted is None:
            self._replay()
        self._asked = self._wanted
        return self._asked.copy()

    def tell(self, F: Any, inequality: Any = None, equality: Any = None) -> None:
        """Take the values of the points last asked, a row each. NaN marks a failed measurement.

        Values that do not fit are refused, and the same points can be told again.
        """
        if self._asked is None:
            raise RuntimeError("tell must follow ask: no points are waiting for their values")
        X, told, labels = self._asked, self._told, dict(self._problem.labels)
        try:
            batch = self._read({"F": F, "G": inequality, "H": equality}, X)
            if np.isfinite(batch["F"]).any():
                sizes = {key: values.shape[1] for key, values in batch.items()}
            else:
                sizes, self._problem.labels = self._sizes, dict(labels)
            self._told = [*told, {"X": X, **batch}]
            self._replay()
        except BaseException:  # a refused tell teaches nothing, and nor does a failed one
            self._told, self._problem.labels = told, labels
            raise
        self._asked, self._sizes = None, sizes

    def _read(self, given: dict[str, Any], X: Floats) -> _Batch:
        batch, points = {}, len(X)
        for key, values in given.items():
            if values is not None or key == "F":
                reader = Reader("objectives" if key == "F" else _ARGUMENTS[key], self._problem)
                try:
                    batch[key] = reader.read(values, 0.0, points)
                except (TypeError, ValueError) as error:
                    cause = str(error).partition("; ")[0].split(" it returned ")[-1]
                    raise ValueError(
                        f"{_ARGUMENTS[key]} must be numbers, a row for each of the {points} points "
                        f"asked ({cause})"
                    ) from None
        failed = {key for key, values in batch.items() if not np.isfinite(values).any()}
        if not self._sizes and any(batch[key].size for key in failed):
            return {"F": np.full((points, 1), np.nan)}
        F, after = batch["F"], batch.get("G", X[:, :0]).shape[1] - X.shape[1]
        begins_with_X = np.array_equal(F[:, : X.shape[1]], X)
        if begins_with_X and F.shape[1] + after >= 2 and not are_names(labels_of(given["F"])):
            raise ValueError(
                "F must be the objectives alone, but it begins with the points that were asked. "
                "If those really are objectives, tell a DataFrame with a name for each"
            )
        if self._sizes:
            self._fit_to_sizes(batch, failed, points)
        if batch["F"].shape[1] < 2:
            raise ValueError("F must have a column for each objective, and at least 2")
        return batch

    def _fit_to_sizes(self, batch: _Batch, failed: set[str], points: int) -> None:
        """Widen what has failed to the first batch's columns, and refuse any other width."""
        for key in _ARGUMENTS:
            width, size = batch[key].shape[1] if key in batch else 0, self._sizes.get(key, 0)
            if size and width <= 1 and failed & {"F", key}:
                batch[key] = np.full((points, size), np.nan)
            elif width != size:
                raise ValueError(
                    f"{_ARGUMENTS[key]} must have {size} columns, as at first, not {width}"
                )

    def _replay(self) -> None:
        """Finish the generation, or else find the points that it needs next."""
        self._to_replay = self._told[::-1]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", FAILED_POINTS)
                self._tracker.step(0.0)
        except BaseException as error:
            self._tracker.restore(self._generation_start)
            if isinstance(error, _NotToldError):
                self._wanted = error.args[0]
            elif isinstance(error, _OtherPointsError) and self.generation == self._loaded_at:
                checks.warn(
                    "the saved generation starts again: this release or machine asks for other "
                    "points than the one that saved it. All finished generations are kept"
                )
                self._told, self._wanted, self._loaded_at = [], None, None
            else:
                raise
        else:
            self._generation_start, self._told, self._wanted = self._tracker.snapshot(), [], None

    def _answer(self, X: Floats, t: float) -> dict[str, Floats | None]:
        if not self._to_replay:
            raise _NotToldError(X)
        batch = self._to_replay.pop()
        slack = 1e-9 * (self._problem.upper - self._problem.lower)  # another machine rounds apart
        if X.shape != batch["X"].shape or (abs(X - batch["X"]) > slack).any():
            raise _OtherPointsError(
                "the algorithm does not ask for the same points again: it must draw from "
                "population.rng alone"
            )
        return {key: batch.get(key) for key in "FGH"}

    def best(self) -> pd.DataFrame:
        """Return `Tracker.best()` of the last finished generation."""
        if not self.generation:
            raise RuntimeError("there is no best before the first generation: ask and tell more")
        return self._tracker.best()

    def pick(self, weights: Any = None) -> pd.Series:
        """Return one row of `best()`, as `Tracker.pick` does."""
        return decisions.pick(self._problem, self.best(), weights)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, at any moment; between an `ask` and its `tell` too."""
        arrays = dict(self._generation_start.arrays)
        for k, batch in enumerate(self._told):
            arrays |= {f"told.{k}.{key}": values for key, values in batch.items()}
        if self._asked is not None:
            arrays["told.asked"] = self._asked
        snapshot = dataclasses.replace(self._generation_start, arrays=arrays)
        own = {"batches": len(self._told), "sizes": self._sizes, "repair": self._problem.repair}
        tracker = self._tracker
        checkpoint.write(path, self._problem, tracker.algorithm, tracker.seed, snapshot, own)

    @classmethod
    def load(cls, path: str | os.PathLike[str], algorithm: Algorithm | None = None) -> Self:
        """Return the search saved at `path`. Give the algorithm if it holds code of yours."""
        header, arrays = checkpoint.read_entries(path)
        if not (own := header.get("ask_tell")):
            raise ValueError(f"checkpoint {path} is a Tracker's: open it with Tracker.load")
        options = {"tolerance": header["tolerance"], "repair": own["repair"]}
        search = cls(arrays["lower"], arrays["upper"], **options, **_saved_definition(header))
        algorithm, seed, snapshot = checkpoint.read(path, search._problem, algorithm)
        for name in [name for name in snapshot.arrays if name.startswith("told.")]:
            del snapshot.arrays[name]
        if snapshot.generation:  # a new tracker evaluates its first member, to count the values
            search._to_replay = [{"X": arrays["X"][:1]}]
            search._to_replay[0] |= {key: np.zeros((1, n)) for key, n in own["sizes"].items()}
        search._tracker = Tracker(search._problem, algorithm, seed)
        search._tracker.restore(snapshot)
        search._generation_start, search._sizes = snapshot, own["sizes"]
        search._told = [
            {key: arrays[name] for key in "XFGH" if (name := f"told.{k}.{key}") in arrays}
            for k in range(own["batches"])
        ]
        search._asked = search._wanted = arrays.get("told.asked")
        search._loaded_at = search.generation
        return search

    def __repr__(self) -> str:
        state = f"generation {self.generation}, {self.evaluations:,} points told"
        return f"<AskTell {self._tracker.algorithm.name}: {state}>"


def _saved_definition(header: dict[str, Any]) -> dict[str, Any]:
    """Return the names and choices. A file may know a column by its label or its default name."""
    saved, labels = dict(header["definition"]), header.get("labels", {})
    objectives = saved["objective_names"] or labels.get("objectives", [])
    defaults, bounds = numbered("f", checks.MAX_N_OBJ), labels.get("bounds", [])
    usable = {x for x in bounds if isinstance(x, str) and x.strip()} - {*objectives, *defaults}
    if not saved["variable_names"] and 0 < len(usable) == len(bounds):
        saved["variable_names"] = bounds
    places = {name: k for k, name in enumerate(defaults[: len(objectives)])}
    saved["maximise"] = [x if x in objectives else places.get(x, x) for x in saved["maximise"]]
    return saved
