"""How kernels are compiled and cached, and how a problem is handed to them.

numba's cache does not notice an edit to a callee in another file. The cache folder is therefore
named after the text of the whole engine: after an edit, old code cannot be found.

Left to itself, numba optimises a callee and makes machine code of it, and then does both again
within each of its callers. `_Kernel` spares that work.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, is_jitted

from .files import check_writable
from .kernel_cache import KernelCache
from .pickling import is_compiled, pickled_contents

_Function = TypeVar("_Function", bound=Callable[..., Any])
# numba adds a folder, a file name and a temporary suffix; Windows allows 259 characters in all.
WINDOWS_LONGEST_FOLDER = 110
_PACKAGE = Path(__file__).parent
# numba lets a function inherit these from its first caller, and the cache would keep the result.
_PINNED = {"fastmath": False, "error_model": "numpy", "_nrt": True, "forceinline": False}
_JIT_DISABLED = bool(vars(numba.config)["DISABLE_JIT"])
_CHOSEN_FEATURES = vars(numba.config)["CPU_FEATURES"]
FEATURES = codegen.get_host_cpu_features() if _CHOSEN_FEATURES is None else _CHOSEN_FEATURES


def _sources(*folders: str, but: tuple[str, ...]) -> dict[str, bytes]:
    return {
        path.relative_to(_PACKAGE).as_posix(): path.read_bytes().replace(b"\r\n", b"\n")
        for folder in folders
        for path in sorted((_PACKAGE / folder).glob("*.py"))
        if path.stem not in but
    }


# All that can decide the result of `track`. Kernels are nowhere else, and a test says so.
ENGINE_SOURCES = _sources(
    *(".", "algorithms", "problems", "beyond", "custom", "tracking"),
    but=("files", "plain", "checkpoint", "plots", "style"),
)
# All that stands between `track` and a stored run.
_STUDY_SOURCES = _sources("studies", but=("comparison", "significance", "tidying", "typesetting"))


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:16]


@functools.cache
def engine_fingerprint() -> str:
    """Return a digest of the source and the libraries that decide a run's result."""
    versions = map(importlib.metadata.version, ("numpy", "numba", "scipy", "moocore"))
    return _digest([*ENGINE_SOURCES.items(), *_STUDY_SOURCES.items(), *versions])


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    with contextlib.suppress(RuntimeError):  # an account may have no home
        yield platformdirs.user_cache_path("dmoead", appauthor=False)


def _find_cache_folder() -> Path | None:
    target = (numba.__version__, sys.version, llvmlite.binding.get_host_cpu_name(), _PACKAGE)
    for root in _cache_roots():
        folder = root / f"kernels-{_digest([*ENGINE_SOURCES.values(), *target])}"
        if os.name == "nt" and len(str(folder.absolute())) > WINDOWS_LONGEST_FOLDER:
            continue
        with contextlib.suppress(OSError):
            check_writable(folder)
            return folder
    return None  # nowhere to write: each process compiles for itself


CACHE_FOLDER = _find_cache_folder()


def _is_ours(function: Callable[..., Any]) -> bool:
    return function.__code__.co_filename.startswith(f"{_PACKAGE}{os.sep}")


class _InnerLibrary(codegen.JITCodeLibrary):
    """Code that is only ever built into a caller, and so is optimised there and only there."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what callers link, and the cache keeps
        for function in self._final_module.functions:
            if not function.is_declaration:
                if function.linkage == llvmlite.binding.Linkage.external:
                    self._shared_module.get_function(function.name).linkage = "linkonce_odr"
                function.linkage = "available_externally"  # so no machine code is made of it


class _InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        # As an option, the flag would make numba compile its own `min` or `np.empty` once more.
        self.state.flags.no_cpython_wrapper = True
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), "inner")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _Cached(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with self._cache.turn():
            return super().compile(sig)


class _Kernel(_Cached):
    """One of our kernels. Python calls it, and other kernels call its cheaper `_inner` twin."""

    def __init__(self, function: Any, local_types: Any, options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options)
        self._inner = _Cached(function, local_types, options, _InnerCompiler)
        self._cache = KernelCache(CACHE_FOLDER, function)
        self._inner._cache = KernelCache(CACHE_FOLDER, function, ".inner")

    def get_call_template(self, args: Any, kws: dict[str, Any]) -> Any:
        # numba would compile it anew for each constant among the arguments.
        kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return self._inner.get_call_template(tuple(map(types.unliteral, args)), kws)

    def get_overload(self, sig: Any) -> Any:
        return self._inner.get_overload(sig)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__  # by name: a worker has the kernel, and its own cache


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    options = _PINNED | options
    if _JIT_DISABLED or not _is_ours(function):
        return numba.njit(**options)(function)
    return _Kernel(function, {}, options | {"nopython": True, "no_cfunc_wrapper": True})


def kernel(function: _Function) -> _Function:
    """Compile a function of plain loops. Without fast-math, infinities keep their meaning."""
    return _jit(function)


def lean_kernel(function: _Function) -> _Function:
    """Compile a kernel that makes no array. It is inlined, and its slices cost nothing."""
    return _jit(function, _nrt=False, forceinline=True)


_VECTOR = types.float64[::1]
ROW_SIGNATURE = types.void(_VECTOR, _VECTOR, _VECTOR)


class CompiledRow:
    """A compiled `row(x, drivers, y)`, which writes the values of the point x into y.

    A kernel takes its `address`, and so compiles once for every problem. As a function object it
    would run Python code on its way in, which is slow, and turns a Ctrl-C into a TypeError.
    """

    def __init__(self, function: Callable[..., None], cache: bool = True, **options: Any) -> None:
        if _JIT_DISABLED:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, and without numba only a Problem with vectorized=True "
                "can run. Unset it; to debug a function of yours, take off its @njit"
            )
        self._cfunc = CFunc(function, (ROW_SIGNATURE.args, types.void), {}, _PINNED | options)
        if cache and _is_ours(function):
            self._cfunc._cache = KernelCache(CACHE_FOLDER, function)
            with self._cfunc._cache.turn():
                self._cfunc.compile()
        else:
            self._cfunc.compile()
        self.address: int = self._cfunc.address

    def __deepcopy__(self, memo: object) -> "CompiledRow":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return compile_row, (self._cfunc.__wrapped__,)  # an address holds in one process only


def call_address(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Generate a call of the C function whose address is the first argument, on the others."""
    address, *rest = arguments
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in rest])
    builder.call(builder.inttoptr(address, kind.as_pointer()), rest)


@intrinsic
def call_row(typing_context: Any, address: Any, x: Any, drivers: Any, y: Any) -> Any:
    """In a kernel, write the values of x into y by the `CompiledRow` at this address."""
    return types.void(types.intp, *ROW_SIGNATURE.args), call_address


@intrinsic
def stack_vector(typing_context: Any, kind: Any) -> Any:
    """In a kernel, return room for 72 numbers of 8 bytes. It is on the stack, and costs nothing."""
    vector = types.Array(kind.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(vector.dtype), size=72)
        array = context.make_array(vector)(context, builder)
        length, width = (context.get_constant(types.intp, number) for number in (72, 8))
        layout = {"shape": [length], "strides": [width], "itemsize": width}
        context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    return vector(kind), generate


if _JIT_DISABLED:  # Python cannot call an intrinsic
    stack_vector = functools.partial(np.empty, 72)


class Same:
    """Equal only for the very same object, which it keeps alive."""

    def __init__(self, thing: object) -> None:
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self.thing is other.thing

    def __hash__(self) -> int:
        return id(self.thing)


def compilations(function: Any) -> tuple[Same, ...]:
    """Return what numba has compiled for a function. It changes with `recompile()`."""
    return tuple(map(Same, function.overloads.values())) if is_jitted(function) else ()


_users_rows: dict[tuple[Any, ...], CompiledRow] = {}  # the last used come last


def compile_row(function: Callable[..., None]) -> CompiledRow:
    """Compile a benchmark's objectives on first use. They must make no array.

    A user's are compiled again whenever pickle finds a change in them, or in what they read.
    """
    if _is_ours(function):
        return _our_row(function)
    row = _users_rows.pop(_as_numba_finds(function), None)
    if row is None:  # What the user has compiled already keeps the values that it froze.
        body = (lambda x, d, f: function(x, d, f)) if is_jitted(function) else function
        row = CompiledRow(body, cache=False, _nrt=False)
    _users_rows[_as_numba_finds(function)] = row
    if len(_users_rows) > 256:
        del _users_rows[next(iter(_users_rows))]
    return row


@functools.cache
def _our_row(function: Callable[..., None]) -> CompiledRow:
    return CompiledRow(function, _nrt=False)


def _as_numba_finds(function: Callable[..., None]) -> tuple[Any, ...]:
    digest, met = pickled_contents(function)
    return digest, *(compilations(thing) for thing in met if is_compiled(thing))
