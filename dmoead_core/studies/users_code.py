"""Send a user's problem and algorithm to another process.

That goes by what pickle sees, and so cannot be complete. `pilot` checks it by its effect.
"""

import contextlib
import io
import pkgutil
from typing import Any

import cloudpickle

from ..custom import copies

_GLOBAL_GENERATORS = {
    id(pkgutil.resolve_name(name)): name
    for name in ("numpy.random:rand.__self__", "random:seed.__self__")
}


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        # pickle sends a cached function by name, which no worker finds if a notebook defined it.
        if type(thing) is copies.CACHED_FUNCTION and thing.__module__ == "__main__":
            return copies.cached_anew(thing)
        # A copy of a global generator, as scipy.stats would send, is not the one that a run seeds.
        if name := _GLOBAL_GENERATORS.get(id(thing)):
            return pkgutil.resolve_name, (name,)
        return super().reducer_override(thing)


def pack(code: object, with_modules: bool = False) -> bytes:
    """Pickle `code`. What a module defines goes by name, or `with_modules` as a copy."""
    with copies.users_modules_by_value() if with_modules else contextlib.nullcontext():
        _Pickler(data := io.BytesIO()).dump(code)
    return data.getvalue()
