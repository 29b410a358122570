"""Calls a user's functions, and keeps whatever they do wrong away from the kernels."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from .. import checks
from ..checks import Floats
from ..compiling import compile_row
from ..labels import are_names
from ..problems.evaluation import Evaluator
from . import names, rows
from .jitted import for_python
from .python_callback import Callback
from .repair import repair
from .returned_values import ROLES, DictReader, Reader
from .whole_numbers import WholeNumbers

_MAX_TRIES = 1000  # for a point at which the functions do not fail
_MAX_CONSTRAINT_TRIES = 100
Definition = Any  # a `Problem`, whose module imports this one
FAILED_POINTS = "the objectives or constraints gave NaN or infinity"


class CustomEvaluator(Evaluator):
    """Evaluates a user's functions: in batches, compiled, or point by point in Python.

    The `box` is the lower bounds over the upper. To count the values it evaluates x at time t.
    """

    can_raise = True

    def __init__(self, problem: Definition, box: Floats, x: Floats, t: float) -> None:
        self._takes_batches, self.tolerance = problem.vectorized, problem.tolerance
        self._whole = WholeNumbers(problem.integer, box, problem.variable_names)
        self.search_box, self.whole_columns = self._whole.search_box, self._whole.columns
        self.given = problem.functions()
        pairs = zip(ROLES, self.given, strict=True)
        self._callables = [_callable(role, f, self._takes_batches) for role, f in pairs]
        self._readers = [Reader(role, problem) for role in ROLES]
        self._readers[0].needs_labels = are_names(problem.maximise)
        self._dict_reader: DictReader | None = None
        self._mailbox = np.zeros(rows.POINT + len(x))
        self.set_time(t)
        self._mailbox[rows.TOLERANCE] = self.tolerance
        self._first_results: list[Any] = []  # of the points tried
        tried = self._learn_sizes(x, box)
        n_obj, n_inequality, n_equality = (reader.size for reader in self._readers)
        _check_sizes(problem, n_obj, n_inequality + n_equality)
        super().__init__(n_obj, n_inequality, n_equality)
        self.count = tried
        self.signs = names.signs(problem, n_obj)
        self._mailbox[[rows.N_OBJ, rows.N_INEQUALITY]] = n_obj, n_inequality
        self._mailbox[rows.SIGNS : rows.SIGNS + n_obj] = self.signs
        self._mailbox = np.concatenate([self._mailbox, np.zeros(self.width)])
        repairs = problem.repair and n_equality and len(problem.integer) < len(x)
        self._box = box if repairs else None
        # Points are rounded and repaired in batches.
        self.vectorized = bool(problem.vectorized or repairs or problem.integer)
        self._bind()

    def _sources(self) -> list[tuple[Reader | DictReader, Callable[..., Any]]]:
        """Return each function, as Python calls it, with what reads its result."""
        readers = [self._dict_reader or self._readers[0], *self._readers[1:]]
        pairs = zip(readers, self._callables, strict=True)
        return [(reader, f) for reader, f in pairs if f is not None]

    def _learn_sizes(self, x: Floats, box: Floats) -> int:
        """Call each function until it shows how many values it has; return the points spent."""
        rng = np.random.default_rng(0)  # not the run's, whose numbers stay as they are
        objectives, spent = self._readers[0], 0
        for tries in range(1, _MAX_TRIES + 1):
            x = self.representable(x[None] if self._takes_batches else x)
            spent += not self._sources()[0][0].known
            for reader, function in self._sources():
                if not reader.known:
                    returned = self._returned(function, x)
                    if reader is objectives and isinstance(returned, Mapping):
                        apart = [f is not None for f in self.given[1:]]
                        reader = self._dict_reader = DictReader(self._readers, *apart)
                    reader.read(returned, self.t, 1 if self._takes_batches else None)
                    self._first_results.append(returned)
            known = [reader.known for reader, _ in self._sources()]
            enough = objectives.known and tries >= spent + _MAX_CONSTRAINT_TRIES
            if all(known) or enough:
                break
            self._mailbox[rows.SAW_NON_FINITE] = 1
            x = np.minimum(rng.uniform(*box), box[1])
        if not objectives.known:
            raise ValueError(
                f"objectives failed at all {spent} points tried, so the number of objectives is "
                "unknown; return a NaN for each, and give objective_names if maximise names one"
            )
        keys: tuple[str, ...] = ()
        if self._dict_reader:
            keys = self._dict_reader.keys = self._dict_reader.keys or ("F",)
        for reader, function, key in zip(self._readers, self.given, "FGH", strict=True):
            if not reader.known and (function is not None or key in keys):
                reader.size, reader.known = 1, True
        return spent

    def _bind(self) -> None:
        g, h = self.n_obj + 1, self.n_obj + 1 + self.n_inequality
        first = slice(None) if self._dict_reader else slice(self.n_obj)
        columns = dict(zip(ROLES, (first, slice(g, h), slice(h, None)), strict=True))
        self._parts = [(reader, f, columns[reader.role]) for reader, f in self._sources()]
        self._compiled_row = None
        if not self._takes_batches and all(f is None or is_jitted(f) for f in self.given):
            sizes = self.n_obj, self.n_inequality, self.n_equality
            keys = self._dict_reader.keys if self._dict_reader else ()
            self._compiled_row = rows.compiled_row(self.given, sizes, keys)

    def set_time(self, t: float) -> None:
        """Move the problem to time t."""
        self.t = self._mailbox[rows.TIME] = float(t)

    def representable(self, X: Floats) -> Floats:
        """Return the points with the nearest whole values where those are needed."""
        return self._whole.nearest(X) if self._whole.columns else X

    def round_by_chance(self, X: Floats) -> None:
        """Round the variables that take whole values in place, as a call does."""
        if self._whole.columns:
            self._whole.round_by_chance(X, self.rng)

    def __call__(self, X: Floats) -> Floats:
        """Return the values of the points X, having rounded them and led them onto equalities."""
        self.round_by_chance(X)
        Y = self.measure(X)
        if self._box is not None:
            sizes = self.n_obj, self.n_equality
            repair(X, Y, self.measure, self._box, *sizes, self.tolerance, self._whole.columns)
        return Y

    def measure(self, X: Floats) -> Floats:
        """Return the values of the points X, which stay where they are."""
        X = self.representable(X)
        if not self._takes_batches or not len(X):
            return super().measure(X)
        self.count += len(X)
        return self._rows((self._returned(f, X) for _, f, _ in self._parts), len(X))

    def measure_from_first(self, X: Floats) -> Floats:
        """Measure points whose first was evaluated when this evaluator was made."""
        if not len(X):
            return self.measure(X)
        failed = len(self._first_results) > len(self._parts)  # or no other point had been tried
        results = [np.inf] * len(self._parts) if failed else self._first_results
        return np.vstack([self._rows(results, 1), self.measure(X[1:])])

    def _rows(self, results: Iterable[Any], count: int) -> Floats:
        Y = np.zeros((count, self.width))
        for (reader, _, columns), returned in zip(self._parts, results, strict=True):
            Y[:, columns] = reader.read(returned, self.t, count if self._takes_batches else None)
        rows.finish_rows(Y, self.n_obj, self.n_inequality, self._mailbox)
        self._warn_once()
        return Y

    def run(self, loop: Any, evaluations: int, *arguments: Any) -> None:
        """Run a kernel on the compiled functions, or else on a row that calls back into Python."""
        mailbox = self._mailbox
        point, y = mailbox[rows.POINT : -self.width], mailbox[-self.width :]
        if self._compiled_row:
            self.count += evaluations
            loop(self._compiled_row.address, mailbox, *arguments)
            if mailbox[rows.RAISED]:
                mailbox[rows.RAISED] = 0
                self._raise_from_compiled(point)
        else:
            parts = [
                (function, reader.write, y[place], reader.size)
                for reader, function, place in self._parts
            ]
            callback = Callback(parts, point, float(mailbox[rows.TIME]))
            mailbox[rows.CALLBACK] = callback.address
            loop(compile_row(rows.row_from_python).address, mailbox, *arguments)
            self.count += callback.finish()
            callback.raise_error()
        self._warn_once()

    def _returned(self, function: Callable[..., Any], x: Floats) -> Any:
        return function(x.copy(), self.t)  # a copy: the function may write to it, or keep it

    def _raise_from_compiled(self, x: Floats) -> None:
        """Called from Python, the function raises the user's own exception."""
        for reader, function, _ in self._parts:
            reader.read(self._returned(function, x), self.t)
        raise RuntimeError(
            f"a compiled function of the problem failed at x = {x}, but not when called again; "
            "run it without @njit to see why"
        )

    def _warn_once(self) -> None:
        if self._mailbox[rows.SAW_NON_FINITE] and not self.warned:
            self.warned = True
            checks.warn(f"{FAILED_POINTS} (or a size beyond 1e150); such points count as worst")


def _check_sizes(problem: Definition, n_obj: int, n_constraints: int) -> None:
    checks.whole_number("the number of values from objectives", n_obj, 2, checks.MAX_N_OBJ)
    checks.whole_number("the number of constraints", n_constraints, 0, checks.MAX_CONSTRAINTS)
    named = names.objective_names(problem, n_obj)
    if len(named) != n_obj:
        raise ValueError(f"objective_names has {len(named)} names, for {n_obj} objectives")
    names.check_apart(problem.variable_names, named)


def _callable(role: str, function: Any, vectorized: bool) -> Any:
    try:
        return for_python(function, vectorized) if is_jitted(function) else function
    except NumbaError as error:
        lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()  # without terminal colours
        causes = (line.strip() for line in lines if not line.startswith("Failed in"))
        cause = next(filter(None, causes), type(error).__name__)
    raise TypeError(
        f"numba cannot compile {role} ({cause}); without @njit it runs as it is"
    ) from None
