"""A user's `njit` function, guarded against indices that are out of bounds.

Checking indices takes a compilation of its own, and numba freezes globals at each one. So only a
function that we are the first to compile gets a checked twin; any other runs as it is.
"""

import functools
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from ..checks import Floats
from ..compiling import compilations


def with_bounds_checks(function: Any, vectorized: bool) -> Any:
    """Return what to call for `function`: the same object until the user compiles it anew."""
    options = dict(function.targetoptions) if is_jitted(function) else {"forceobj": True}
    if options.get("forceobj") or options.get("boundscheck"):
        return function
    known = _known(function, vectorized)
    if known.get("compilations") != compilations(function):
        arguments = types.Array(types.float64, 1 + vectorized, "C"), types.float64
        first = not function.signatures and not function.stats.cache_path
        guarded = numba.njit([arguments])(lambda x, t: function(_padded(x), t))  # compiles it
        if first:
            options = {key: value for key, value in options.items() if key != "nopython"}
            check = numba.jit(locals=function.locals, **options | {"boundscheck": True})
            twin = check(function.py_func)
            guarded = numba.njit([arguments])(lambda x, t: twin(x, t))
        known.update(checked=guarded, compilations=compilations(function))
    return known["checked"]


@functools.lru_cache(maxsize=64)
def _known(function: Any, vectorized: bool) -> dict[str, Any]:
    return {}


@numba.njit
def _padded(x: Floats) -> Floats:
    """Return a copy with NaN after it, so that reading a little too far gives a failed point."""
    room = np.full(2 * x.size + 32, np.nan)
    room[: x.size] = x.ravel()
    return room[: x.size].reshape(x.shape)


@functools.lru_cache(maxsize=64)
def _dict_in_parts(function: Any, keys: tuple[str, ...], version: object) -> Any:
    values = numba.njit(lambda x, t: function(x, t).values())
    return lambda x, t: dict(zip(keys, values(x, t), strict=True))


def for_python(function: Any) -> Any:
    """Return `function` as Python can call it: numba cannot hand over a dict of unlike values."""
    if not is_jitted(function):
        return function
    for signature in function.nopython_signatures:
        if isinstance(signature.return_type, types.LiteralStrKeyDict):
            keys = tuple(signature.return_type.fields)
            return _dict_in_parts(function, keys, compilations(function))
    return function
