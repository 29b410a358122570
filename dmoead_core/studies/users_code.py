"""Copy a user's objects, for a run in this process or in another.

A copy holds what cloudpickle finds in them, with the user's own modules by value.
"""

import contextlib
import functools
import gc
import io
import mmap
import pickle
import pkgutil
import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..pickling import is_library

# What must arrive as the very same object. A copy of a global generator, as scipy.stats would send,
# is not the one that a run seeds; and code may ask whether a value `is np.nan`.
_GENERATORS = "numpy.random:rand.__self__", "random:seed.__self__"
_SENT_BY_NAME = {
    id(pkgutil.resolve_name(name)): name
    for name in (*_GENERATORS, "numpy:nan", "numpy:inf", "math:nan", "math:inf")
}
_CACHED: type = type(functools.cache(print))


class _Module:
    """Stands in for a module. Its attributes are the very globals of its copied functions."""

    def __init__(self, function: FunctionType) -> None:
        self.__dict__ = function.__globals__


def _with_globals(names: dict[str, Any]) -> FunctionType:
    """Functions that share their globals still do so in a copy, so this one leads to those."""
    return FunctionType((lambda: None).__code__, names)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _is_users(function: Any) -> bool:
    return type(function) is FunctionType and not is_library(function.__globals__)


def _is_a_view(array: np.ndarray) -> bool:
    whole = isinstance(array.base, np.ndarray) and array.base.flags.forc
    return whole and array.size > 0 and not array.dtype.hasobject


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.classes: list[type] = []
        self.namespaces: dict[int, dict[str, Any]] = {}

    def persistent_id(self, thing: Any) -> str | None:
        return _SENT_BY_NAME.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if _is_users(getattr(kind, "__del__", None)):
            raise pickle.PicklingError(f"the end of a copy would close what {kind.__name__} holds")
        if issubclass(kind, type):
            self.classes.append(thing)
        elif _is_users(thing):
            self.namespaces[id(thing.__globals__)] = thing.__globals__
        elif kind is ModuleType and not is_library(names := vars(thing)):
            own = {key: value for key, value in names.items() if not key.startswith("__")}
            return _Module, (_with_globals(names),), own
        elif kind is _CACHED and _is_users(thing.__wrapped__):
            if thing.cache_info().currsize:  # what it holds cannot be read
                raise pickle.PicklingError(f"first call {thing.__name__}.cache_clear()")
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        elif kind is np.memmap and type(thing.base) is mmap.mmap and thing.mode != "c":
            order, mode = "F" if np.isfortran(thing) else "C", "r" if thing.mode == "r" else "c"
            return np.memmap, (thing.filename, thing.dtype, mode, thing.offset, thing.shape, order)
        elif kind in (np.ndarray, np.memmap) and _is_a_view(thing):
            start = thing.ctypes.data - thing.base.ctypes.data
            return np.ndarray, (thing.shape, thing.dtype, thing.base, start, thing.strides)
        return super().reducer_override(thing)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return pkgutil.resolve_name(name)


class Parcel:
    """A user's objects as they are now. Pickle sends the bytes alone."""

    classes: Any = ()  # the originals, which only the calling process has
    namespaces: Any = ()

    def __init__(self, thing: object) -> None:
        pickler = _Pickler(file := io.BytesIO())
        already = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            for name, module in list(sys.modules.items()):
                names = vars(module) if type(module) is ModuleType else {}
                new = name == names.get("__name__") and name not in already
                if new and "__file__" in names and not is_library(names):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickler.dump(thing)
            self.classes, self.namespaces = pickler.classes, list(pickler.namespaces.values())
            pickler.dump([_with_globals(names) for names in self.namespaces])
        self.data = file.getvalue()

    def __getstate__(self) -> dict[str, bytes]:
        return {"data": self.data}

    @contextlib.contextmanager
    def copy(self) -> Iterator[list[Any]]:
        """Yield a fresh copy of the sequence that was packed, and free it afterwards."""
        with contextlib.ExitStack() as stack:
            # A function and its globals refer to each other, so only the collector frees a copy.
            gc.freeze()  # to search only the new objects takes a small part of the time
            stack.callback(gc.unfreeze)
            stack.callback(gc.collect)
            for kind in self.classes:  # cloudpickle writes the copied methods into the original
                stack.callback(_restore, kind, dict(vars(kind)))
            stack.callback((things := self._load(stack)).clear)
            yield things

    def _load(self, stack: contextlib.ExitStack) -> list[Any]:
        things = list((unpickler := _Unpickler(io.BytesIO(self.data))).load())
        for names, function in zip(self.namespaces, unpickler.load(), strict=False):
            function.__globals__.update(names | function.__globals__)  # the rest is shared
            # An import inside a function must find the copy too.
            name = names.get("__name__")
            if name != "__main__" and getattr(sys.modules.get(name), "__dict__", None) is names:
                stack.callback(sys.modules.__setitem__, name, sys.modules[name])
                sys.modules[name] = _Module(function)  # type: ignore[assignment]
        return things


def _restore(kind: type, attributes: dict[str, Any]) -> None:
    for name in vars(kind).keys() - attributes.keys():
        delattr(kind, name)
    for name, value in attributes.items():
        if vars(kind).get(name) is not value:
            setattr(kind, name, value)
