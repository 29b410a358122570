"""One kernel's files in the cache. Whatever is wrong with them costs a compilation, and no more."""

import contextlib
import hashlib
import multiprocessing
import os
import pickle
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import locket
from numba.core import caching, serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

QUIET_VARIABLE = "DMOEAD_QUIET"  # set where output is kept or compared: nothing appears unasked
NOTICE_SECONDS = 4  # between two notices
PATIENCE_SECONDS = 120  # with another process, which may have been suspended
_noticed_at = -float("inf")


def notice(text: str) -> None:
    """Say what the wait is for, over any progress bar, unless a notice has just been given."""
    global _noticed_at
    if time.monotonic() - _noticed_at > NOTICE_SECONDS and not os.environ.get(QUIET_VARIABLE):
        _noticed_at = time.monotonic()
        with contextlib.suppress(OSError):
            print(f"\r{text:{shutil.get_terminal_size().columns - 1}}", file=sys.stderr, flush=True)


class KernelCache(caching.NullCache):
    """What numba asks for a compiled `function`. Without a `folder`, it keeps nothing."""

    def __init__(self, folder: Path | None, function: FunctionType, suffix: str = "") -> None:
        source = Path(function.__code__.co_filename)
        self._name = f"{source.stem}.{function.__qualname__}"
        self._folder = folder and folder / source.parent.name
        self._stem = f"{self._name}{suffix}"
        stamp = source.stat().st_mtime  # a module may be edited and loaded again
        self._files = caching.IndexDataCacheFile(str(self._folder), self._stem, stamp)

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this kernel, and then keep the others waiting."""
        with global_compiler_lock, contextlib.ExitStack() as held:
            with contextlib.suppress(OSError):  # no room, no right to write, or no locks here
                for _ in range(PATIENCE_SECONDS if self._folder else 0):
                    path = Path(self._folder or "", f"{self._stem}.lock")
                    path.parent.mkdir(parents=True, exist_ok=True)
                    try:
                        held.enter_context(locket.lock_file(path, timeout=1))
                        break
                    except locket.LockError:
                        if not multiprocessing.parent_process():  # or every worker would say it
                            notice(f"Waiting for another process, which compiles {self._name}.")
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the kernel for this signature, or None if it has to be compiled."""
        target_context.refresh()
        key = sig, target_context.codegen().magic_tuple()
        if body := self._folder and self._intact(key):
            return CompileResult._rebuild(target_context, *pickle.loads(body))
        notice(f"Compiling {self._name} for its first use. This takes some seconds.")
        return None

    def _intact(self, key: tuple[Any, ...]) -> bytes | None:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            if (found := self._files.load(key)) is None:
                return None
            if found[0] == _seal(key, found[1]):
                return found[1]
        with contextlib.suppress(OSError):
            self._files.flush()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a compiled kernel, if there is room for it."""
        if self._folder and not cres.library.has_dynamic_globals:
            key, body = (sig, cres.codegen.magic_tuple()), serialize.dumps(cres._reduce())
            with contextlib.suppress(Exception):  # the index may be damaged and read-only, too
                self._files.save(key, (_seal(key, body), body))


def _seal(key: tuple[Any, ...], body: bytes) -> bytes:
    """Machine code that was garbled, or filed under another signature, must never run."""
    return hashlib.sha256(repr(key).encode() + body).digest()
