"""One kernel's files in the cache. Whatever is wrong with them costs a compilation, and no more."""

import contextlib
import gc
import hashlib
import multiprocessing
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import locket
from numba.core import caching, serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

QUIET_VARIABLE = "DMOEAD_QUIET"  # set where output is kept or compared: nothing appears unasked
# The folder that this names holds a file while we compile. `dmoead mark` stops its clock by that.
FLAGS_VARIABLE = "DMOEAD_COMPILING_FLAGS"
COMPILING = "Compiling {} for its first use. This takes some seconds."
NOTICE_SECONDS = 4  # from one notice to the next
PATIENCE_SECONDS = 60  # with another process, which may have been suspended
_noticed_at = -float("inf")
_given_up: set[Path] = set()  # a suspended process holds a lock for each kernel in a chain of calls


def notice(text: str) -> None:
    """Say what the wait is for, over any progress bar, unless a notice has just been given."""
    global _noticed_at
    if time.monotonic() - _noticed_at > NOTICE_SECONDS and not os.environ.get(QUIET_VARIABLE):
        _noticed_at = time.monotonic()
        with contextlib.suppress(OSError):
            print(f"\r{text:{shutil.get_terminal_size().columns - 1}}", file=sys.stderr, flush=True)


class KernelCache(caching.NullCache):
    """Where numba looks for a compiled `function`. Without a `folder`, it keeps nothing."""

    def __init__(self, folder: Path | None, function: Callable[..., Any], suffix: str = "") -> None:
        source = Path(function.__code__.co_filename)
        self._name = f"{source.stem}.{function.__qualname__}"
        self._folder, self._stem = folder and folder / source.parent.name, self._name + suffix
        stamp = source.stat().st_mtime  # a module may be edited and loaded again
        self._files = caching.IndexDataCacheFile(str(self._folder), self._stem, stamp)

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this kernel, and then keep the others waiting."""
        with global_compiler_lock, contextlib.ExitStack() as held:
            with contextlib.suppress(KeyError, OSError):
                flag = Path(os.environ[FLAGS_VARIABLE], f"{os.getpid()}.{self._stem}.compiling")
                flag.touch()
                held.callback(flag.unlink, missing_ok=True)
            with contextlib.suppress(OSError):  # no room, no right to write, or no locks here
                if self._folder:
                    self._lock(self._folder, held)
            if gc.isenabled():  # it would search numba's many objects again and again
                held.callback(gc.enable)
                gc.disable()
            yield

    def _lock(self, folder: Path, held: contextlib.ExitStack) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if folder.parent in _given_up:
            return
        for _ in range(PATIENCE_SECONDS):
            with contextlib.suppress(locket.LockError):
                held.enter_context(locket.lock_file(folder / f"{self._stem}.lock", timeout=1))
                return
            if not multiprocessing.parent_process():  # or every worker would say it
                notice(f"Waiting for another process, which is compiling {self._name}.")
        _given_up.add(folder.parent)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the kernel for this signature, or None if it has to be compiled."""
        target_context.refresh()
        if body := self._folder and self._intact((sig, target_context.codegen().magic_tuple())):
            return CompileResult._rebuild(target_context, *pickle.loads(body))
        notice(COMPILING.format(self._name))
        return None

    def _intact(self, key: tuple[Any, ...]) -> bytes | None:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            found = self._files.load(key)
            if found is None or found[0] == _seal(key, found[1]):
                return found and found[1]
        with contextlib.suppress(OSError):
            self._files.flush()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a compiled kernel, if there is room for it."""
        if self._folder and not cres.library.has_dynamic_globals:
            key, body = (sig, cres.codegen.magic_tuple()), serialize.dumps(cres._reduce())
            with contextlib.suppress(Exception):  # or the index is both damaged and read-only
                self._files.save(key, (_seal(key, body), body))


def _seal(key: tuple[Any, ...], body: bytes) -> bytes:
    """Machine code that was garbled, or filed under another signature, must never run."""
    return hashlib.sha256(repr(key).encode() + body).digest()
