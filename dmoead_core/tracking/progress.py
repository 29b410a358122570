"""A run's progress bar. Compiling is announced, and is left out of the bar's time."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from numba.core import event
from tqdm import tqdm

from .. import checks
from ..kernel_cache import COMPILING, QUIET_VARIABLE, notice
from ..pickling import is_library

PROGRESS_DELAY = 3  # seconds


class _Announcer(event.Listener):
    """Our kernels announce themselves. This does it for the user's own."""

    def on_start(self, event: Any) -> None:
        function = event.data["dispatcher"].py_func
        if not is_library(function.__globals__):
            notice(COMPILING.format(function.__name__))

    def on_end(self, event: Any) -> None:
        pass


class _Pauser(event.Listener):
    """numba holds a lock while it compiles a kernel, or loads one."""

    def __init__(self, bar: tqdm) -> None:
        self.bar = bar

    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        self.bar.unpause()


@contextlib.contextmanager
def progress_bar(progress: bool | None, generations: int, name: str) -> Iterator[tqdm]:
    """Yield a bar that shows if `progress` is true; if it is None, after a few seconds."""
    if progress is None:
        hidden = bool(os.environ.get(QUIET_VARIABLE))
    else:
        hidden = not checks.flag("progress", progress)
    options = {"delay": 0 if progress else PROGRESS_DELAY, "leave": False, "disable": hidden}
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(tqdm(total=generations, desc=name, unit="gen", **options))
        if not hidden:
            stack.enter_context(event.install_listener("numba:compile", _Announcer()))
            stack.enter_context(event.install_listener("numba:compiler_lock", _Pauser(bar)))
        yield bar
