"""Run one student's lessons in a process of their own, with a scratch home and a time limit."""

import contextlib
import functools
import gc
import importlib
import json
import multiprocessing
import os
import signal
import site
import sys
import tempfile
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import psutil

from ...kernel_cache import FLAGS_VARIABLE
from .replay import Outcome, replay_lesson

OUT_OF_TIME, CRASHED, NOT_REACHED = "out of time", "crashed", "not reached"
_COMPILING_SECONDS = 600  # at most, for a lesson: a worker that is killed leaves its flag behind
# A fork has our imports, which take longer than a lesson. Only on Linux is it safe.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_SLOW_IMPORTS = "companion.experiment", "companion.teaching", "tracking.plots"

Lessons = list[tuple[Path, list[str]]]  # each with its exercises


def run_lessons(
    lessons: Lessons, seconds: float, scratch: Path
) -> Generator[None, None, list[Outcome]]:
    """Return the outcomes of as many lessons as one process gets through. Yield while it runs."""
    for name in _SLOW_IMPORTS:
        importlib.import_module(f"...{name}", __package__)
    logs = Path(tempfile.mkdtemp(dir=scratch))
    process = _PROCESSES.Process(target=_be_the_student, args=(lessons, logs, os.getpid()))
    process.start()
    begun, spent, compiling, running = 0, 0.0, 0.0, True
    try:
        while running and spent - min(compiling, _COMPILING_SECONDS) <= seconds:
            start = time.monotonic()
            yield
            running = process.is_alive() and not (logs / "end").exists()
            tick = time.monotonic() - start if begun else 0
            spent += tick
            compiling += tick if any(logs.glob("*.compiling")) else 0
            while (logs / str(begun)).exists():
                begun, spent, compiling = begun + 1, 0, 0
    finally:
        _end(process.pid)
        process.join()
    if not begun:
        raise OSError(f"the process that runs the lessons did not start: {sys.executable}")
    cause = OUT_OF_TIME if running else CRASHED
    return [_read_log(logs / str(k), lessons[k][1], cause, seconds) for k in range(begun)]


def _end(pid: int) -> None:
    """End a student's process, with all that it started."""
    with contextlib.suppress(psutil.NoSuchProcess):
        workers = (process := psutil.Process(pid)).children(recursive=True)
        if pid != os.getpid():
            process.kill()
        for worker in workers:
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.terminate()  # joblib's janitor outlasts this, and tidies up after the rest
        psutil.wait_procs(workers, timeout=2)
    if sys.platform != "win32":  # its group also holds the workers whose parent has died
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _read_log(log: Path, names: list[str], cause: str, seconds: float) -> Outcome:
    *lines, _ = log.read_text().split("\n")  # the last may be cut short
    verdicts, remarks, finished = json.loads(lines[-1] if lines else "[{}, [], false]")
    if not finished:
        words = "crashed" if cause == CRASHED else f"took more than {seconds:g} seconds"
        remarks.insert(0, f"The lesson {words}.")
        for name in names:
            if name not in verdicts:
                verdicts[name] = cause, f"The lesson {words} before this check ended."
                cause = NOT_REACHED
    return Outcome(verdicts, remarks)


def _log(path: Path, outcome: Outcome, finished: bool = False) -> None:
    with path.open("a") as file:
        file.write(json.dumps([outcome.verdicts, outcome.remarks, finished]) + "\n")


def _be_the_student(lessons: Lessons, logs: Path, teacher: int) -> None:
    """Run the lessons. The marks go to a file a lesson, which no `print` reaches."""
    _leave_the_teacher(logs)
    (guard := threading.Thread(target=_end_with, args=[teacher], daemon=True)).start()
    for k, (path, names) in enumerate(lessons):
        log, outcome = logs / str(k), Outcome()
        log.touch()
        replay_lesson(path, names, outcome, functools.partial(_log, log, outcome))
        _log(log, outcome, finished=True)
        if psutil.Process().children():  # they end with this process, before the next lesson
            break
        for name, module in list(sys.modules.items()):  # two folders may each have a helper.py
            own = getattr(module, "__dict__", {})
            if logs.parent.name in f"{own.get('__file__') or own.get('__path__')}":
                del sys.modules[name]
    (logs / "end").touch()
    guard.join()  # while this process lives, `_end` can find its workers


def _leave_the_teacher(logs: Path) -> None:
    """Give up the teacher's terminal, home and working folder, but not the installed packages."""
    if sys.platform != "win32":
        os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for stream in range(3):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    (home := logs.with_name("home")).mkdir(exist_ok=True)
    os.environ["PYTHONUSERBASE"] = site.getuserbase()
    os.environ.update(dict.fromkeys(["HOME", "USERPROFILE", "PWD"], str(home)))
    os.environ.update({"MPLBACKEND": "agg", FLAGS_VARIABLE: str(logs)})
    os.chdir(home)
    tempfile.tempdir = str(logs)
    mpl.use("agg")
    gc.freeze()  # or each student's collector would search, and so copy, all that was imported


def _end_with(teacher: int) -> None:
    """End this process if the marking is killed: a closed terminal's signal does not reach it."""
    while psutil.pid_exists(teacher):
        time.sleep(1)
    _end(os.getpid())
    os._exit(1)
