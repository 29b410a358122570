"""Send a user's problem and algorithm to another process.

That goes by what pickle sees, and so cannot be complete. `pilot` checks it by its effect.
"""

import contextlib
import functools
import io
import pickle
import pkgutil
from typing import Any

import cloudpickle

from ..custom import copies

# What must arrive as the very same object. A copy of a global generator, as scipy.stats would send,
# is not the one that a run seeds; and code may ask whether a value `is np.nan`.
_GENERATORS = "numpy.random:rand.__self__", "random:seed.__self__"
_SENT_BY_NAME = {
    id(pkgutil.resolve_name(name)): name
    for name in (*_GENERATORS, "numpy:nan", "numpy:inf", "math:nan", "math:inf")
}


class _Pickler(cloudpickle.Pickler):
    files_by_name = False

    def persistent_id(self, thing: Any) -> str | None:
        return _SENT_BY_NAME.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        # pickle sends a cached function by name, which no worker finds if a notebook defined it.
        if type(thing) is copies.CACHED_FUNCTION and thing.__module__ == "__main__":
            return copies.cached_anew(thing)
        if self.files_by_name and (mapped := copies.mapped_anew(thing)):
            return mapped
        return super().reducer_override(thing)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return pkgutil.resolve_name(name)


def pack(code: object, with_modules: bool = False, files_by_name: bool = False) -> bytes:
    """Pickle `code`. What a module defines goes by name, or `with_modules` as a copy.

    A memory-mapped array goes as a copy, or with `files_by_name` as the name of its file.
    """
    pickler = _Pickler(data := io.BytesIO())
    pickler.files_by_name = files_by_name
    with copies.users_modules_by_value() if with_modules else contextlib.nullcontext():
        pickler.dump(code)
    return data.getvalue()


@functools.lru_cache(maxsize=1)  # so that compiled functions compile once for a cell
def unpack(data: bytes, study: str) -> Any:
    return _Unpickler(io.BytesIO(data)).load()
