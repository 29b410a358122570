"""`dmoead mark`: check a class's exercises. This runs the students' code, each in a process."""

import codecs
import contextlib
import functools
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil
from tqdm import tqdm

from ..checks import real_number
from ..companion.course.exercises import LESSONS
from ..companion.course.replay import MISSING, NOT_DONE, RIGHT, Outcome, replay_lesson
from ..companion.reproduction.notebook_runner import stop
from ..files import check_writable, safe_file_name, write_atomically, write_csv
from ..kernel_cache import FLAGS_VARIABLE
from ..studies.workers import count_cores
from .hand_ins import CHECKPOINTS, FEEDBACK, SERIES, File, copy_into, read_students

OUT_OF_TIME, CRASHED, NOT_REACHED = "out of time", "crashed", "not reached"
_POLL_SECONDS = 0.1
_COMPILING_SECONDS = 600  # at most, for a lesson: a worker that is killed leaves its flag behind
_LONGEST_TEXT = 2000  # characters of a reason, or of a row's notes
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
# What comes with the class's folder, or with each attempt on Blackboard.
_NO_WORK = re.compile(r"(^|/)(reference/|output/(quick|store)/)|_\d{4}(-\d\d){5}\.txt$")
_WITHOUT_EXERCISES = tuple(f"{stem}.ipynb" for stem in SERIES if stem[:2] not in LESSONS.values())


def mark(folder: Path, out: Path, seconds: float, layout: str | None = None) -> int:
    """Write a row and a page for each student in a folder or a zip, and return their number."""
    if real_number("time-limit", seconds) <= 0:
        raise ValueError(f"time-limit must be more than 0 seconds, not {seconds:g}")
    if out.is_dir():
        raise IsADirectoryError(f"out must be a file, but {out} is a folder")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        students = read_students(folder, Path(scratch), layout)
        check_writable(out.absolute().parent)
        check_writable(feedback_folder(out))
        print("Running the lessons. The first marking is slower, as it also compiles.", flush=True)
        pool, halt, outcomes = ThreadPoolExecutor(count_cores()), threading.Event(), []
        try:
            jobs = [pool.submit(_mark_student, *it, seconds, halt) for it in students.items()]
            for job in tqdm(jobs, unit="student", disable=None):
                while not job.done():  # on Windows, Ctrl-C would not end a wait for the result
                    time.sleep(_POLL_SECONDS)
                outcomes.append(job.result())
        finally:
            halt.set()
            pool.shutdown(cancel_futures=True)
        _write(dict(zip(students, outcomes, strict=True)), out, Path(scratch, "marks.csv"))
    return len(students)


def feedback_folder(out: Path) -> Path:
    return out.with_name(out.stem + FEEDBACK)


def _write(outcomes: dict[str, Outcome], out: Path, draft: Path) -> None:
    import pandas as pd

    rows, taken = [], set()
    for student, outcome in outcomes.items():
        marks = [outcome.verdicts[name][0] for name in LESSONS]
        notes = [_plain(" ".join(note.split())) for note in outcome.remarks]
        rows.append([*marks, marks.count(RIGHT), _plain(" ".join(notes))])
        page = [_plain(f"{student}: {marks.count(RIGHT)} of {len(marks)} right"), ""]
        for name, lesson in LESSONS.items():
            mark, reason = outcome.verdicts[name]
            page.append(f"Lesson {lesson}, {name}: {mark}")
            page += [f"    {line}" for line in _plain(reason).splitlines()]
        stem = safe_file_name(student)
        while stem.casefold() in taken:  # to Windows, "Li" and "li" are one file
            stem += "+"
        taken.add(stem.casefold())
        text = "\n".join([*page, "", *notes]).rstrip() + "\n"
        write_atomically(feedback_folder(out) / f"{stem}.txt", text.encode("utf-8-sig"))
    students = pd.Index(list(outcomes), name="student")
    write_csv(pd.DataFrame(rows, students, [*LESSONS, "total", "notes"]), draft)
    write_atomically(out, codecs.BOM_UTF8 + draft.read_bytes())  # or Excel garbles the names


def _plain(text: str) -> str:
    text = _UNPRINTABLE.sub(" ", text)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + " [...]"


def _mark_student(
    student: str, files: list[File], seconds: float, halt: threading.Event
) -> Outcome:
    lessons, shown, left_out = [], [], []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for file in sorted(files, key=lambda file: file.parts):  # so the latest upload comes last
            name = "/".join(file.parts).removeprefix(f"{student}/")
            try:
                copy = copy_into(Path(scratch, "work"), file)
                reason = _why_unmarked(file, files)
            except OSError as error:
                reason = error.strerror or str(error)
            if reason:
                left_out.append(f"Not marked: {name}, since {reason}.")
            elif file.exercises and CHECKPOINTS not in file.parts:
                lessons.append((str(copy), file.exercises))
                shown.append(name)
        outcomes: list[Outcome] = []
        while len(outcomes) < len(lessons) and not halt.is_set():
            outcomes += _in_own_process(lessons[len(outcomes) :], seconds, Path(scratch), halt)
    runs = list(zip(shown, outcomes, strict=False))
    result = Outcome(remarks=[] if runs else ["No lesson was found."])
    for lesson in sorted(set(LESSONS.values())):
        _take_best(lesson, runs, result)
    result.remarks = list(dict.fromkeys(result.remarks + left_out))
    return result


def _why_unmarked(file: File, files: list[File]) -> str:
    """Return the reason, or nothing for a lesson and for a file that cannot be the work."""
    path = "/".join(file.parts)
    if file.fault:
        return f"it could not be read: {file.fault}"
    if CHECKPOINTS in file.parts:
        saved = (other.cells for other in files if CHECKPOINTS not in other.parts)
        return "it is Jupyter's backup" if file.exercises and file.cells not in saved else ""
    if file.exercises or path.endswith(("/", *_WITHOUT_EXERCISES)) or _NO_WORK.search(path):
        return ""
    if file.cells is not None:
        return "it has none of the exercises"
    return "it is damaged" if path.endswith(".ipynb") else "it is neither a notebook nor a zip"


def _take_best(lesson: str, runs: list[tuple[str, Outcome]], result: Outcome) -> None:
    """Give `result` the verdicts of the lesson's best file, and the notes on it."""
    names = [name for name in LESSONS if LESSONS[name] == lesson]
    ranked = []
    for file, outcome in runs:
        if marks := [outcome.verdicts[name][0] for name in names if name in outcome.verdicts]:
            merit = marks.count(RIGHT), len(marks) - marks.count(NOT_DONE), len(marks)
            ranked.append((merit, file, outcome))
    ranked.sort(key=lambda entry: entry[0], reverse=True)
    file, best = ranked[0][1:] if ranked else ("the hand-in", Outcome())
    for name in names:
        result.verdicts[name] = best.verdicts.get(name, (MISSING, f"It is not in {file}."))
    if len(ranked) > 1:
        chosen, *others = (f"{file} ({merit[0]} right)" for merit, file, _ in ranked)
        result.remarks.append(f"Lesson {lesson}: marked {chosen}, not {', '.join(others)}.")
    if any(result.verdicts[name][0] != RIGHT for name in names):
        result.remarks += [f"{file}: {remark.rstrip('.')}." for remark in best.remarks]


def _in_own_process(
    lessons: list[tuple[str, list[str]]], seconds: float, scratch: Path, halt: threading.Event
) -> list[Outcome]:
    """Return the outcomes of as many lessons as one process gets through. It is slow to start."""
    logs = Path(tempfile.mkdtemp(dir=scratch))
    (scratch / "lessons.json").write_text(json.dumps(lessons))
    command = [sys.executable, "-m", __name__, str(logs), str(os.getpid())]
    quiet: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    environment = {**os.environ, "MPLBACKEND": "agg", FLAGS_VARIABLE: str(logs)}
    process = subprocess.Popen(
        command, cwd=scratch, env=environment, start_new_session=True, **quiet
    )
    begun, spent, compiling, running = 0, 0.0, 0.0, True
    try:
        while running and spent - min(compiling, _COMPILING_SECONDS) <= seconds:
            start, halted = time.monotonic(), halt.wait(_POLL_SECONDS)
            running = not halted and process.poll() is None and not (logs / "end").exists()
            tick = time.monotonic() - start if begun else 0
            spent += tick
            compiling += tick if any(logs.glob("*.compiling")) else 0
            while (logs / str(begun)).exists():
                begun, spent, compiling = begun + 1, 0, 0
    finally:
        stop(process)
        _end_group(process.pid)
        process.wait()
    if not begun and not halt.is_set():
        raise OSError(f"the process that runs the lessons did not start: {sys.executable}")
    cause = OUT_OF_TIME if running else CRASHED
    return [_read_log(logs / str(k), lessons[k][1], cause, seconds) for k in range(begun)]


def _end_group(leader: int) -> None:
    """End the workers whose parent has died, which `stop` cannot find."""
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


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


def _run_lessons(logs: Path, marker: int) -> None:
    """Be the student's process. The marks go to a file a lesson, which no `print` reaches."""
    (guard := threading.Thread(target=_end_with, args=[marker], daemon=True)).start()
    for k, (path, names) in enumerate(json.loads((logs.parent / "lessons.json").read_text())):
        log, outcome = logs / str(k), Outcome()
        log.touch()
        replay_lesson(Path(path), names, outcome, functools.partial(_log, log, outcome))
        _log(log, outcome, finished=True)
        if psutil.Process().children():  # they end with this process, before the next lesson
            break
        for name, module in list(sys.modules.items()):  # two folders may each have a helper.py
            own = getattr(module, "__dict__", {})
            if logs.parent.name in f"{own.get('__file__') or own.get('__path__')}":
                del sys.modules[name]
    (logs / "end").touch()
    guard.join()  # while this process lives, `stop` can find its workers


def _end_with(marker: int) -> None:
    """End this process if the marking is killed: a closed terminal's signal does not reach it."""
    while psutil.pid_exists(marker):
        time.sleep(1)
    _end_group(os.getpid())
    os._exit(1)


if __name__ == "__main__":
    _run_lessons(Path(sys.argv[1]), int(sys.argv[2]))
