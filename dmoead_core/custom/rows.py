"""A user's functions as a row that a kernel can call: compiled, or calling back into Python."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from ..checks import MAX_MAGNITUDE, MAX_N_OBJ, Floats
from ..compiling import CompiledRow, kernel, lean_kernel
from .python_callback import call_back

Functions = tuple[Callable[..., Any] | None, ...]

# A row can neither raise nor warn. So where a benchmark's row gets its `drivers`, a user's gets a
# mailbox with these slots. It ends with a point and its values: the one that failed, or the one
# that is handed to Python.
TIME, TOLERANCE, SAW_NON_FINITE, RAISED, CALLBACK, N_OBJ, N_INEQUALITY, SIGNS = range(8)
POINT = SIGNS + MAX_N_OBJ


@lean_kernel
def _finish_row(y: Floats, n_obj: int, n_inequality: int, mailbox: Floats) -> None:
    for k in range(n_obj):
        y[k] *= mailbox[SIGNS + k]
    y[n_obj] = 0.0
    finite, violation = True, 0.0
    for k in range(len(y)):
        finite &= abs(y[k]) <= MAX_MAGNITUDE
        if k > n_obj + n_inequality:
            violation += max(abs(y[k]) - mailbox[TOLERANCE], 0.0)
        elif k > n_obj:
            violation += max(y[k], 0.0)
    y[n_obj] = violation
    if not finite:
        mailbox[SAW_NON_FINITE] = 1
        for k in range(len(y)):
            y[k] = np.inf


@kernel
def finish_rows(Y: Floats, n_obj: int, n_inequality: int, drivers: Floats) -> None:
    """Put in the signs and the violation, and mark the points that failed."""
    for i in range(len(Y)):
        _finish_row(Y[i], n_obj, n_inequality, drivers)


def row_from_python(x: Floats, drivers: Floats, y: Floats) -> None:
    """Hand x to the callback, and take its values."""
    mailbox = drivers
    for i in range(len(x)):
        mailbox[POINT + i] = x[i]
    call_back(int(mailbox[CALLBACK]))
    for k in range(len(y)):
        y[k] = mailbox[POINT + len(x) + k]
    _finish_row(y, int(mailbox[N_OBJ]), int(mailbox[N_INEQUALITY]), mailbox)


@numba.njit
def _put(returned: Any, out: Floats) -> bool:
    """Copy a function's result into `out`, and tell whether it had that many values."""
    values = np.asarray(returned).ravel()
    if len(values) == 1 and not abs(values[0]) <= MAX_MAGNITUDE:  # a failed point
        out[:] = np.inf
        return True
    for k in range(min(len(values), len(out))):
        out[k] = values[k]
    return len(values) == len(out)


def _writer(function: Any) -> Any:
    if function is None:
        return numba.njit(lambda x, t, out: True)
    return numba.njit(lambda x, t, out: _put(function(x.copy(), t), out))


def _entry_writer(key: str, present: bool) -> Any:
    if not present:
        return numba.njit(lambda returned, out: True)
    return numba.njit(lambda returned, out: _put(returned[key], out))


@functools.lru_cache(maxsize=64)
def compiled_row(
    functions: Functions, sizes: tuple[int, ...], keys: tuple[str, ...]
) -> CompiledRow | None:
    """Return one row of njit functions, the first of which returns a dict if it has `keys`."""
    n_obj, n_inequality, _ = sizes
    g, h, n_keys = n_obj + 1, n_obj + 1 + n_inequality, len(keys)
    combined: Any = functions[0]
    objectives, inequality, equality = map(_writer, functions)
    put_F, put_G, put_H = (_entry_writer(key, key in keys) for key in "FGH")

    @numba.njit
    def from_list(x: Floats, t: float, y: Floats) -> bool:
        return objectives(x, t, y[:n_obj])

    @numba.njit
    def from_dict(x: Floats, t: float, y: Floats) -> bool:
        found = combined(x.copy(), t)
        complete = len(found) == n_keys and put_F(found, y[:n_obj])
        return complete and put_G(found, y[g:h]) and put_H(found, y[h:])

    first = from_dict if keys else from_list

    def row(x: Floats, mailbox: Floats, y: Floats) -> None:
        t = mailbox[TIME]
        try:
            fine = first(x, t, y) and inequality(x, t, y[g:h]) and equality(x, t, y[h:])
        except Exception:
            fine = False
        if fine:
            _finish_row(y, n_obj, n_inequality, mailbox)
            return
        y[:] = np.inf
        mailbox[RAISED] = 1
        for i in range(len(x)):
            mailbox[POINT + i] = x[i]

    try:
        return CompiledRow(row, cache=False)
    except NumbaError:  # a result that only Python can turn into numbers
        return None
