"""`dmoead mark`: check a class's exercises. This runs the students' code, each in a process."""

import codecs
import functools
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tqdm import tqdm

from ..checks import real_number
from ..companion.course.exercises import LESSONS
from ..companion.course.replay import MISSING, NOT_DONE, RIGHT, _Outcome, _replay
from ..files import check_writable, safe_file_name, write_atomically, write_csv
from ..studies.workers import count_cores
from ..tracking.precompile import compile_kernels
from .hand_ins import _CHECKPOINTS, _FEEDBACK, _SERIES, _copy_into, _File, _students
from .notebook_runner import stop

OUT_OF_TIME, CRASHED, NOT_REACHED = "out of time", "crashed", "not reached"
_LONGEST_TEXT = 2000  # characters of a reason, or of a row's notes
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
# What comes with the class's folder, or with each attempt on Blackboard.
_NO_WORK = re.compile(r"(^|/)(reference/|output/(quick|store)/)|_attempt_[\d-]+\.txt$")
_WITHOUT_EXERCISES = tuple(f"{stem}.ipynb" for stem in _SERIES if stem[:2] not in LESSONS.values())


def mark(folder: Path, out: Path, seconds: float) -> int:
    """Write a row and a page for each student in a folder or a zip, and return their number."""
    if real_number("time-limit", seconds) <= 0:
        raise ValueError(f"time-limit must be more than 0 seconds, not {seconds:g}")
    if out.is_dir():
        raise IsADirectoryError(f"out must be a file, but {out} is a folder")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        students = _students(folder, Path(scratch))
        check_writable(out.absolute().parent)
        check_writable(_feedback_folder(out))
        compile_kernels()
        with ThreadPoolExecutor(count_cores()) as pool:
            marks = pool.map(lambda name: _mark_student(name, students[name], seconds), students)
            outcomes = list(tqdm(marks, total=len(students), unit="student", disable=None))
        _write(dict(zip(students, outcomes, strict=True)), out, Path(scratch, "marks.csv"))
    return len(students)


def _feedback_folder(out: Path) -> Path:
    return out.with_name(out.stem + _FEEDBACK)


def _write(outcomes: dict[str, _Outcome], out: Path, draft: Path) -> None:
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
        write_atomically(_feedback_folder(out) / f"{stem}.txt", text.encode("utf-8-sig"))
    students = pd.Index(list(outcomes), name="student")
    write_csv(pd.DataFrame(rows, students, [*LESSONS, "total", "notes"]), draft)
    write_atomically(out, codecs.BOM_UTF8 + draft.read_bytes())  # or Excel garbles the names


def _plain(text: str) -> str:
    text = _UNPRINTABLE.sub(" ", text)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + " [...]"


def _mark_student(student: str, files: list[_File], seconds: float) -> _Outcome:
    lessons, shown, left_out = [], [], []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for file in files:
            name = "/".join(file.parts).removeprefix(f"{student}/")
            try:
                copy = _copy_into(Path(scratch, "work"), file)
                reason = _why_unmarked(file, files)
            except OSError as error:
                reason = error.strerror or str(error)
            if reason:
                left_out.append(f"Not marked: {name}, since {reason}.")
            elif file.exercises and _CHECKPOINTS not in file.parts:
                lessons.append((str(copy), file.exercises))
                shown.append(name)
        runs = list(zip(shown, _in_own_process(lessons, seconds, Path(scratch)), strict=True))
    result = _Outcome(remarks=[] if runs else ["No lesson was found."])
    for lesson in sorted(set(LESSONS.values())):
        _take_best(lesson, runs, result)
    result.remarks = list(dict.fromkeys(result.remarks + left_out))
    return result


def _why_unmarked(file: _File, files: list[_File]) -> str:
    """Return the reason, or nothing for a lesson and for a file that cannot be the work."""
    path = "/".join(file.parts)
    if file.fault:
        return f"it could not be read: {file.fault}"
    if _CHECKPOINTS in file.parts:
        saved = (other.cells for other in files if _CHECKPOINTS not in other.parts)
        return "it is Jupyter's backup" if file.exercises and file.cells not in saved else ""
    if file.exercises or path.endswith(("/", *_WITHOUT_EXERCISES)) or _NO_WORK.search(path):
        return ""
    if file.cells is not None:
        return "it has none of the exercises"
    return "it is damaged" if path.endswith(".ipynb") else "it is neither a notebook nor a zip"


def _take_best(lesson: str, runs: list[tuple[str, _Outcome]], result: _Outcome) -> None:
    """Give `result` the verdicts of the lesson's best file, and the notes on it."""
    names = [name for name in LESSONS if LESSONS[name] == lesson]
    ranked = []
    for file, outcome in runs:
        if marks := [outcome.verdicts[name][0] for name in names if name in outcome.verdicts]:
            merit = marks.count(RIGHT), len(marks) - marks.count(NOT_DONE), len(marks)
            ranked.append((merit, file, outcome))
    ranked.sort(key=lambda entry: entry[0], reverse=True)
    file, best = ranked[0][1:] if ranked else ("the hand-in", _Outcome())
    for name in names:
        result.verdicts[name] = best.verdicts.get(name, (MISSING, f"It is not in {file}."))
    if len(ranked) > 1:
        chosen, *others = (f"{file} ({merit[0]} right)" for merit, file, _ in ranked)
        result.remarks.append(f"Lesson {lesson}: marked {chosen}, not {', '.join(others)}.")
    if any(result.verdicts[name][0] != RIGHT for name in names):
        result.remarks += [f"{file}: {remark.rstrip('.')}." for remark in best.remarks]


def _in_own_process(
    lessons: list[tuple[str, list[str]]], seconds: float, scratch: Path
) -> list[_Outcome]:
    """Run the lessons in one process, as it is slow to start, and in a new one after a failure."""
    outcomes: list[_Outcome] = []
    while waiting := lessons[len(outcomes) :]:
        logs = Path(tempfile.mkdtemp(dir=scratch))
        (scratch / "lessons.json").write_text(json.dumps(waiting))
        begun, cause = _watch([sys.executable, "-m", __name__, str(logs)], logs, seconds)
        if not begun:
            raise OSError(f"the process that runs the lessons did not start: {sys.executable}")
        for k, (_, names) in enumerate(waiting[:begun]):
            outcomes.append(_read_log(logs / str(k), names, cause, seconds))
    return outcomes


def _read_log(log: Path, names: list[str], cause: str, seconds: float) -> _Outcome:
    *lines, _ = log.read_text().split("\n")  # the last may be cut short
    verdicts, remarks, finished = json.loads(lines[-1] if lines else "[{}, [], false]")
    if not finished:
        words = "crashed" if cause == CRASHED else f"took more than {seconds:g} seconds"
        remarks.insert(0, f"The lesson {words}.")
        for name in names:
            if name not in verdicts:
                verdicts[name] = cause, f"The lesson {words} before this check ended."
                cause = NOT_REACHED
    return _Outcome(verdicts, remarks)


def _watch(command: list[str], logs: Path, seconds: float) -> tuple[int, str]:
    """Return how many lessons a process began, and why it stopped if the last is unfinished."""
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    environment = {**os.environ, "MPLBACKEND": "agg"}
    begun, deadline = 0, math.inf
    with subprocess.Popen(command, cwd=logs.parent, env=environment, **quiet) as process:  # type: ignore[call-overload]
        try:
            while True:
                ended = process.poll() is not None
                if (count := len(list(logs.iterdir()))) > begun:
                    begun, deadline = count, time.monotonic() + seconds
                if ended or time.monotonic() > deadline:
                    return begun, CRASHED if ended else OUT_OF_TIME
                time.sleep(0.1)
        finally:
            stop(process)


def _log(path: Path, outcome: _Outcome, finished: bool = False) -> None:
    with path.open("a") as file:
        file.write(json.dumps([outcome.verdicts, outcome.remarks, finished]) + "\n")


def _run_lessons(logs: Path) -> None:
    """Be the student's process. The marks go to a file a lesson, which no `print` reaches."""
    for k, (path, names) in enumerate(json.loads((logs.parent / "lessons.json").read_text())):
        log, outcome = logs / str(k), _Outcome()
        log.touch()
        _replay(Path(path), names, outcome, functools.partial(_log, log, outcome))
        _log(log, outcome, finished=True)
        for name, module in list(sys.modules.items()):  # two folders may each have a helper.py
            own = getattr(module, "__dict__", {})
            if logs.parent.name in f"{own.get('__file__') or own.get('__path__')}":
                del sys.modules[name]
    os._exit(0)  # without waiting for a student's threads


if __name__ == "__main__":
    _run_lessons(Path(sys.argv[1]))
