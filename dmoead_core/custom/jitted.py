"""A user's `njit` function, guarded against indices that are out of bounds."""

import functools
from typing import Any

import numba
from numba import types


def checked_twin(function: Any) -> Any:
    """Return the function as numba has not yet seen it, with its indices checked.

    Within a process, numba unpickles a function to one and the same object. So the copies of a
    problem that a study makes share their twin, and each worker compiles it once.
    """
    declared = None if function._can_compile else function.nopython_signatures
    options = function.targetoptions | {"boundscheck": True}
    return numba.jit(declared or None, locals=function.locals, **options)(function.py_func)


@functools.lru_cache(maxsize=64)
def for_python(twin: Any, vectorized: bool) -> Any:
    """Compile a twin for calls from Python, to which numba cannot hand a dict of unlike values."""
    if twin.targetoptions.get("forceobj"):
        return twin
    arguments = types.Array(types.float64, 1 + vectorized, "C"), types.float64
    call = numba.njit([arguments])(lambda x, t: twin(x, t))
    result = call.nopython_signatures[0].return_type
    if not isinstance(result, types.LiteralStrKeyDict):
        return call
    values = numba.njit(lambda x, t: twin(x, t).values())
    return lambda x, t: dict(zip(result.fields, values(x, t), strict=True))
