"""What a result was made with: the system, the libraries and the commit. No name, and no path."""

import contextlib
import importlib.metadata
import json
import math
import platform
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np

from . import folders

LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "moocore", "pandas")


def describe() -> dict[str, str]:
    """Return this machine and its libraries, by name."""
    facts = {
        "system": f"{platform.system()} on {platform.machine()}",
        "processor": processor_name(),
        "instructions": _instructions(),
        "Python": platform.python_version(),
    }
    return facts | {name: importlib.metadata.version(name) for name in LIBRARIES}


def about() -> dict[str, Any]:
    """Return the `machine` that made the shipped results, their `files`, and our `data`."""
    return json.loads((folders.SHIPPED_DATA / "about.json").read_bytes())


def is_like_ours() -> bool:
    """Tell whether every run must be the shipped one here, also those beyond the paper."""
    return about()["machine"] == describe()


def processor_name() -> str:
    """Return the processor's model, or its architecture where the system names no model."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine() or "an unknown processor"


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
