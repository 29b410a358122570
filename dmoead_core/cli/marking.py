"""`dmoead mark`: check a class's exercises. This runs the students' code, each in a process."""

import codecs
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tqdm import tqdm

from ..checks import real_number
from ..companion.course.collecting import saved_answer
from ..companion.course.exercises import CHECKS, LESSONS
from ..companion.course.trial import NOTHING, WrongAnswerError
from ..files import check_writable, write_atomically, write_csv
from ..studies.workers import count_cores
from ..tracking.precompile import compile_kernels
from .notebook_runner import stop

RIGHT, WRONG, NOT_DONE, MISSING = "right", "wrong", "not done", "not found"
OUT_OF_TIME, CRASHED, NOT_REACHED = "out of time", "crashed", "not reached"


def mark(folder: Path, out: Path, seconds: float) -> int:
    """Write a row for each student's folder within `folder`, and return how many there are."""
    import pandas as pd

    if real_number("time-limit", seconds) <= 0:
        raise ValueError(f"time-limit must be more than 0 seconds, not {seconds:g}")
    if not folder.is_dir():
        raise NotADirectoryError(f"{folder} is not a folder")
    students = sorted(path for path in folder.iterdir() if path.is_dir() and not _is_hidden(path))
    if not students or any(folder.glob("0[1-6]_*.ipynb")):
        raise ValueError(f"{folder} must hold a folder for each student, with the lessons in that")
    if out.is_dir():
        raise IsADirectoryError(f"out must be a file, but {out} is a folder")
    check_writable(out.absolute().parent)
    compile_kernels()
    with ThreadPoolExecutor(count_cores()) as pool:
        marks = pool.map(lambda student: _in_own_process(student, seconds), students)
        rows = list(tqdm(marks, total=len(students), unit="student", disable=None))
    names = [os.fsencode(student.name).decode(errors="backslashreplace") for student in students]
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(rows, pd.Index(names, name="student"), list(LESSONS))
        write_csv(table, draft := Path(scratch, "marks.csv"))
        write_atomically(out, codecs.BOM_UTF8 + draft.read_bytes())  # or Excel garbles the names
    return len(students)


def _is_hidden(path: Path) -> bool:
    return path.name.startswith(".") or path.name in ("__MACOSX", "__pycache__")


def _in_own_process(student: Path, seconds: float) -> list[str]:
    # An unpacked archive often has the lessons a folder or two further down.
    found = [path for path in student.rglob("0[1-6]_*.ipynb") if not _is_hidden(path.parent)]
    lessons = min(found, key=lambda path: (len(path.parts), path)).parent if found else student
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        (log := Path(scratch, "marks")).touch()
        command = [sys.executable, "-m", __name__, str(lessons.absolute()), str(log)]
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        environment = {**os.environ, "MPLBACKEND": "agg"}
        with subprocess.Popen(command, cwd=scratch, env=environment, **quiet) as process:  # type: ignore[call-overload]
            try:
                process.wait(seconds)
                cause = CRASHED
            except subprocess.TimeoutExpired:
                cause = OUT_OF_TIME
            finally:
                stop(process)
        marks = log.read_text().splitlines()
    return [*marks, cause, *[NOT_REACHED] * len(LESSONS)][: len(LESSONS)]


def _mark_one(lessons: Path, name: str) -> str:
    try:
        answer = saved_answer(lessons, LESSONS[name], name)
    except WrongAnswerError:
        return MISSING
    try:
        CHECKS[name](answer)
    except (Exception, SystemExit) as error:
        return NOT_DONE if str(error) == NOTHING else WRONG
    return RIGHT


if __name__ == "__main__":
    lessons, log = map(Path, sys.argv[1:])
    os.chdir(lessons)
    sys.path.append(str(lessons))  # for a helper of the student's own
    for name in LESSONS:
        verdict = _mark_one(lessons, name)
        with log.open("a") as file:  # at once, since the next answer may hang
            print(verdict, file=file)
