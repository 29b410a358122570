"""What a result was made with: the system, the libraries and the commit. No name, and no path."""

import contextlib
import importlib.metadata
import math
import platform
import subprocess
import zlib

import llvmlite.binding
import numba
import numpy as np

from . import folders
from .timing import processor_name

LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "moocore", "pandas", "matplotlib")


def describe() -> dict[str, str]:
    """Return this machine and its libraries, by name."""
    facts = {
        "system": f"{platform.system()} on {platform.machine()}",
        "processor": processor_name(),
        "instructions": _instructions(),
        "Python": platform.python_version(),
    }
    return facts | {name: importlib.metadata.version(name) for name in LIBRARIES}


def _instructions() -> str:
    """Name the processor's family, with a checksum of how the numeric libraries round on it."""
    x, chosen = np.linspace(0.1, 9, 999), vars(numba.config)
    results = [x**0.7, np.sin(x), np.exp(x), np.log(x), [x[:n] @ x[-n:] for n in range(1, 1000)]]
    results += [np.vectorize(function)(x) for function in (math.sin, math.exp, math.log)]
    checksum = zlib.crc32(np.array(results).tobytes() + repr(chosen["CPU_FEATURES"]).encode())
    return f"{chosen['CPU_NAME'] or llvmlite.binding.get_host_cpu_name()} ({checksum:08x})"


def commit() -> str:
    """Return the checkout's commit, and whether its code or notebooks were edited since."""
    root = folders.NOTEBOOKS.parent

    def git(*arguments: str) -> bytes:
        return subprocess.check_output(["git", *arguments], cwd=root, stderr=subprocess.DEVNULL)

    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists():
            edited = git("status", "--porcelain", "dmoead_core", "notebooks")
            head = git("rev-parse", "HEAD").decode().strip()
            return f"{head}, with edits" if edited else head
    return "unknown, since this is not a git checkout"
