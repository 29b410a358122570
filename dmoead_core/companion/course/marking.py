"""`dmoead mark`: check a class's exercises. This runs the students' code, each in a process."""

import codecs
import contextlib
import re
import sys
import tempfile
import time
from collections.abc import Generator
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from ...checks import real_number
from ...files import check_writable, csv_bytes, safe_file_name, write_keeping
from ...studies.workers import count_cores
from .exercises import LESSONS, PACKAGE
from .hand_ins import CHECKPOINTS, FEEDBACK, SERIES, File, Students, copy_into, read_students
from .isolation import run_lessons
from .replay import MISSING, NOT_DONE, RIGHT, Outcome

_POLL_SECONDS = 0.05
_LONGEST_TEXT = 2000  # characters of a reason, or of a row's notes
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
# What comes with the class's folder, or with each attempt on Blackboard.
_NO_WORK = re.compile(r"(^|/)(reference/|output/(quick|store)/)|_\d{4}(-\d\d){5}\.txt$")
_WITHOUT_EXERCISES = tuple(f"{stem}.ipynb" for stem in SERIES if stem[:2] not in LESSONS.values())


def mark(folder: Path, out: Path, seconds: float, layout: str | None = None) -> list[str]:
    """Write a row and a page for each student in a folder or a zip, and return what to say."""
    if real_number("time-limit", seconds) <= 0:
        raise ValueError(f"time-limit must be more than 0 seconds, not {seconds:g}")
    if out.is_dir():
        raise IsADirectoryError(f"out must be a file, but {out} is a folder")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        students = read_students(folder, Path(scratch), layout)
        check_writable(out.parent)
        print("Running the lessons. The first marking is slower, as it also compiles.", flush=True)
        table, pages = _laid_out(_mark_class(students, seconds))
    feedback = out.stem + FEEDBACK
    return [
        *write_keeping(out.parent, {out.name: table, feedback: pages}),
        f"Students marked: {len(students)}. The marks are in {out}",
        f"Their feedback is in {out.with_name(feedback)}",
    ]


def _mark_class(students: Students, seconds: float) -> dict[str, Outcome]:
    """Mark a student a core. They are watched in turn, since threads would make a fork unsafe."""
    outcomes, cores = {name: Outcome() for name in students}, count_cores()
    jobs = [_mark_student(name, students[name], seconds, outcomes[name]) for name in students]
    with contextlib.ExitStack() as stack, tqdm(jobs, unit="student", disable=None) as bar:
        for job in jobs:
            stack.callback(job.close)
        while jobs:
            for job in jobs[:cores]:
                if next(job, "done"):
                    jobs.remove(job)
                    bar.update()
            time.sleep(_POLL_SECONDS)
    return outcomes


def _laid_out(outcomes: dict[str, Outcome]) -> tuple[bytes, dict[str, bytes]]:
    """Return the table of marks, and the pages of feedback by their file's name."""
    rows, pages = [], dict[str, bytes]()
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
        while f"{stem}.txt".casefold() in map(str.casefold, pages):  # to Windows, Li is li
            stem += "+"
        pages[f"{stem}.txt"] = ("\n".join([*page, "", *notes]).rstrip() + "\n").encode("utf-8-sig")
    table = pd.DataFrame(rows, pd.Index(outcomes, name="student"), [*LESSONS, "total", "notes"])
    return codecs.BOM_UTF8 + csv_bytes(table), pages  # without that mark, Excel garbles the names


def _plain(text: str) -> str:
    text = _UNPRINTABLE.sub(" ", text)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + " [...]"


def _mark_student(
    student: str, files: list[File], seconds: float, result: Outcome
) -> Generator[None, None, None]:
    """Put a student's verdicts and notes into `result`. Yield while their lessons run."""
    lessons, shown, left_out, imported = [], [], [], _imported(files)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        scratch = Path(folder).resolve()
        for file in sorted(files, key=lambda file: file.parts):  # so the latest upload comes last
            name = "/".join(file.parts).removeprefix(f"{student}/")
            try:
                copy = copy_into(scratch / "work", file)
                module = copy.parent.name if copy.stem == "__init__" else copy.stem
                is_helper = file.path and copy.suffix == ".py" and module in imported
                reason = "" if is_helper else _why_unmarked(file, files)
            except OSError as error:
                reason = error.strerror or str(error)
            if reason:
                left_out.append(f"Not marked: {name}, since {reason}.")
            elif file.is_lesson:
                lessons.append((copy, file.exercises))
                shown.append(name)
        outcomes: list[Outcome] = []
        while len(outcomes) < len(lessons):
            outcomes += yield from run_lessons(lessons[len(outcomes) :], seconds, scratch)
    for outcome in outcomes:
        outcome.remarks = [_without_paths(remark, scratch) for remark in outcome.remarks]
        for name, (mark, reason) in outcome.verdicts.items():
            outcome.verdicts[name] = mark, _without_paths(reason, scratch)
    for lesson in sorted(set(LESSONS.values())):
        _take_best(lesson, list(zip(shown, outcomes, strict=True)), result)
    notes = result.remarks if lessons else ["No lesson was found."]
    result.remarks = list(dict.fromkeys(notes + left_out))


def _imported(files: list[File]) -> set[str]:
    """Return the words of the lines with which a student's code imports or runs a file."""
    code = [cell for file in files for cell in file.cells or []]
    for file in files:
        if file.path and file.parts[-1].endswith(".py"):
            with contextlib.suppress(OSError):
                code.append(file.path.read_text("utf-8", "replace"))
    lines = (line for line in "\n".join(code).splitlines() if "import" in line or "%run" in line)
    return set(re.findall(r"\w+", " ".join(lines)))


def _without_paths(text: str, scratch: Path) -> str:
    """Shorten the paths of this computer, which errors name and a student should not see."""
    places = [*sys.path, sys.prefix, sys.base_prefix, PACKAGE.parent, Path.home(), scratch.parent]
    short = {Path(str(place)): "..." for place in [*places, scratch, scratch / "work"]}
    for path, word in sorted((short | {scratch / "home": "~"}).items(), reverse=True):
        if path.is_absolute() and path.name:
            for form in str(path), repr(str(path))[1:-1], path.as_posix():
                text = re.sub(rf"(?<![\w.~]){re.escape(form)}(?![\w-])", word, text)
    return text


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
