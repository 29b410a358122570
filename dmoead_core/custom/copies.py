"""A fresh copy of a user's objects, so that running their code leaves the originals as they are.

The copy holds what pickle finds in them, with the classes and the global variables of the user's
own notebook and files. What an installed library holds is shared.
"""

import contextlib
import functools
import gc
import io
import mmap
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..pickling import is_compiled, is_library

CACHED_FUNCTION: type = type(functools.cache(print))
_MOST_UNCOLLECTED = 2**23  # bytes of old copies
_uncollected = 0


def _is_users_file(names: dict[str, Any]) -> bool:
    return "__file__" in names and names.get("__name__") != "__main__" and not is_library(names)


@contextlib.contextmanager
def users_modules_by_value() -> Iterator[None]:
    """Have cloudpickle copy what the user's files define, instead of naming it."""
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            names = getattr(module, "__dict__", {})
            if _is_users_file(names) and name in {names.get("__name__")} - already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def cached_anew(function: Any) -> tuple[Any, ...]:
    """Tell pickle how to make a cached function again, with an empty cache."""
    return _cached, (function.__wrapped__, function.cache_parameters())


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Return the function with an empty cache."""
    return functools.lru_cache(**parameters)(function)


def _file_behind(thing: Any) -> Any:
    """Return the memory-mapped array that `thing` is, or is a view of; or else None."""
    if type(thing) not in (np.ndarray, np.memmap):
        return None
    while isinstance(thing.base, np.ndarray):
        thing = thing.base
    return thing if type(thing) is np.memmap and isinstance(thing.base, mmap.mmap) else None


def mapped_anew(thing: Any) -> tuple[Any, ...] | None:
    """Tell pickle how to map the file behind an array again, if there is one."""
    whole = _file_behind(thing)
    if whole is None or not Path(whole.filename or "").is_file():
        return None
    order = "C" if whole.flags.c_contiguous else "F"
    how = whole.filename, whole.dtype, whole.mode, whole.offset, whole.shape, order
    if whole.mode == "c" and not _same_bytes(whole, _map(*how)):
        return None  # it holds writes that the file lacks
    return (_map, how) if thing is whole else _as_view(thing, whole)


def _same_bytes(*maps: Any) -> bool:
    first, second = (each.base for each in maps)
    pieces = (slice(start, start + 2**18) for start in range(0, len(first), 2**18))
    return all(first[piece] == second[piece] for piece in pieces)


def _map(file: str, dtype: Any, mode: Any, *layout: Any) -> np.memmap:
    """Map a file, so that what is written to the array does not reach it."""
    whole = np.memmap(file, dtype, "r" if mode == "r" else "c", *layout)
    whole.mode = mode  # a worker's copies of it are to be mapped too
    return whole


def _as_view(view: np.ndarray, base: np.ndarray) -> tuple[Any, ...]:
    start = view.ctypes.data - base.ctypes.data
    return np.ndarray.__new__, (type(view), view.shape, view.dtype, base, start, view.strides)


class _Copier(cloudpickle.Pickler):
    """A pickler whose output is for this process: `shared` things are passed on as they are."""

    def __init__(self, file: io.BytesIO, leniently: bool) -> None:
        super().__init__(file)
        self.leniently, self.shared = leniently, list[Any]()
        self.modules: dict[int, ModuleType] = {}  # the copies, by the id of the original's names
        spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        libraries = [names for names in spaces if is_library(names)]
        self.held = {id(names[key]) for names in libraries for key in list(names) if key != "_"}

    def persistent_id(self, thing: Any) -> int | None:
        kind = type(thing)
        if kind in (str, int, tuple) or not (
            id(thing) in self.held
            or kind is float  # pickle would make another, and code may ask `is np.nan`
            or getattr(_file_behind(thing), "mode", None) == "r"
            or is_compiled(thing)  # its globals are frozen
            or hasattr(kind, "__del__")  # the end of a copy would close what both use
            or kind.__module__.startswith("pymoo.parallelization")  # a copy loses its pool
            or (kind is CACHED_FUNCTION and thing.cache_info().currsize)  # it cannot be read
        ):
            return None
        self.shared.append(thing)
        return len(self.shared) - 1

    def _as_it_is(self, thing: Any) -> Any:
        self.held.add(id(box := [thing]))
        return list.__getitem__, (box, 0)

    def _module(self, names: dict[str, Any]) -> ModuleType:
        """Return the copy of a namespace. It starts with the originals, for code that uses eval."""
        if id(names) not in self.modules:
            module = self.modules[id(names)] = ModuleType("")
            vars(module).update(names)
            self.globals_ref[id(names)] = vars(module)
            self.held.add(id(vars(module)))
        return self.modules[id(names)]

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is FunctionType and not is_library(thing.__globals__):
            self._module(thing.__globals__)
        elif isinstance(thing, ModuleType) and _is_users_file(vars(thing)):
            own = {key: value for key, value in vars(thing).items() if not key.startswith("__")}
            return *self._as_it_is(self._module(vars(thing))), own
        elif type(thing) is CACHED_FUNCTION:
            return cached_anew(thing)
        elif mapped := mapped_anew(thing):
            return mapped
        elif type(thing) is np.ndarray and type(base := thing.base) is np.ndarray:
            if base.flags.forc and not thing.dtype.hasobject:  # a view stays a view
                return _as_view(thing, base)
        elif hasattr(type(thing), "state_at_home"):
            return object.__new__, (type(thing),), thing.state_at_home()
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Given its id, cloudpickle would write the copied methods into the user's own class.
            return reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:]
        if self.leniently and reduced is NotImplemented and not isinstance(thing, type):
            try:
                self.dispatch_table.get(type(thing), lambda it: it.__reduce_ex__(5))(thing)
            except Exception:
                return self._as_it_is(thing)
        return reduced


class _Loader(pickle.Unpickler):
    shared: list[Any]

    def persistent_load(self, place: int) -> Any:
        return self.shared[place]


def _collect_large_copies() -> None:
    # A function and its globals refer to each other, so only the collector frees an old copy.
    # Left to itself it counts objects and not bytes, and lets large arrays pile up.
    global _uncollected
    if _uncollected > _MOST_UNCOLLECTED:
        gc.collect()
        _uncollected = 0


@contextlib.contextmanager
def collecting_afterwards() -> Iterator[None]:
    """Free the copies that are made within, with any data that they load as they run."""
    _collect_large_copies()
    gc.collect(1)  # what is frozen will count as old, and seldom be looked at again
    gc.freeze()  # to search only the new objects takes a small part of the time
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()


def _copy(thing: Any, leniently: bool) -> tuple[Any, list[ModuleType]]:
    global _uncollected
    _collect_large_copies()
    with users_modules_by_value():
        copier = _Copier(data := io.BytesIO(), leniently)
        copier.dump(thing)
    _uncollected += data.tell()
    loader = _Loader(io.BytesIO(data.getvalue()))
    loader.shared = copier.shared
    return loader.load(), list(copier.modules.values())


def copy_to_try(thing: Any) -> Any:
    """Return a copy for a short trial. It shares what cannot be pickled, such as a lock."""
    return _copy(thing, leniently=True)[0]


@contextlib.contextmanager
def fresh_copy(thing: Any) -> Iterator[Any]:
    """Yield a copy, or `thing` itself if some of it cannot be pickled: half a copy is unsafe."""
    try:
        thing, modules = _copy(thing, leniently=False)
    except Exception:
        modules = []
    with contextlib.ExitStack() as stack:
        for module in modules:  # an import inside a function must find the copy too
            if (name := module.__name__) != "__main__" and name in sys.modules:
                stack.callback(sys.modules.__setitem__, name, sys.modules[name])
                sys.modules[name] = module
        yield thing
