"""Read a learning platform's download: unpack its zips, and tell whose each file is."""

import contextlib
import itertools
import os
import re
import shutil
import uuid
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..companion import folders
from ..companion.course.exercises import LESSONS
from ..companion.course.replay import _code_cells, _exercises_in

_LARGEST_MB = 500  # for a zip when unpacked, with the zips in it
_LEAST_BYTES = 10_000  # what a file counts for at least, which limits their number
_FEEDBACK = "-feedback"  # ends the name of the pages' folder
# What a platform puts before the name that the student gave a file.
_PREFIXES = [
    re.compile(r"(?P<name>.+?)_assignsubmission_[a-z]+_?"),  # Moodle
    re.compile(r"(?P<name>.+?)_attempt_\d{4}(-\d\d){5}_?"),  # Blackboard
    re.compile(r"(LATE_)?(?P<name>anon_[^\W_]{5})_(\d{3,}_)?"),  # Canvas, with the names hidden
    re.compile(r"(?P<name>.*?)(?i:_late)?(?P<id>_\d+)_(\d{3,}_|(?=(text|link)\.html$))"),  # Canvas
]
_SERIES = [path.stem for path in folders.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")]
_OUR_NAME = re.compile(rf"(?<!\d)({'|'.join(_SERIES)})")
_LISTS = (".csv", ".md", ".txt", ".xls", ".xlsx")  # loose among the hand-ins, these are nobody's
_SYSTEM_FILES = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
_CHECKPOINTS = ".ipynb_checkpoints"
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*\x00-\x1f]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.IGNORECASE
)


@dataclass(frozen=True)
class _File:
    """A file of the download. A folder is one whose last part is empty, and a zip is a folder."""

    parts: tuple[str, ...]
    path: Path | None = None
    fault: str = ""  # why it cannot be read
    cells: list[str] | None = None  # a notebook's code
    exercises: list[str] = field(default_factory=list)


def _students(download: Path, scratch: Path) -> dict[str, list[_File]]:
    """Return each student's files. Zips are unpacked into `scratch`."""
    if not download.is_dir() and not zipfile.is_zipfile(download):
        raise NotADirectoryError(f"{download} is neither a folder nor a zip")
    files = list(_walk(download, (), scratch))
    if faults := [file.fault for file in files if not file.parts]:
        raise ValueError(f"{download} was not read: {faults[0]}. Unpack it first.")
    students, strays = _by_owner(files)
    for name, own in students.items():
        inner, inner_strays = _one_level_down(own)
        outnumbers = _crowd(inner, inner_strays) > len(students)
        unpacked_here = len(students) > 2 and students.keys() - inner.keys() == {name}
        if (outnumbers or unpacked_here) and "_assignsubmission_" not in name:
            if len(students) > 1:
                raise ValueError(f"{name} in {download} seems to hold a class. Mark it alone.")
            print(f"The students are taken from within {name}.")
            students, strays = inner, strays + inner_strays
            break
    at_work = sum(any(file.exercises for file in own) for own in students.values())
    if not students or sum(bool(file.exercises) for file in strays) > at_work:
        raise ValueError(
            f"{download} must hold a folder for each student, with the lessons in that, "
            "or zips or files whose names begin with the student"
        )
    for name in sorted({file.parts[0] for file in strays}):
        print(f"Left out {name!r}, which names no student.")
    return dict(sorted(students.items()))


def _by_owner(files: list[_File]) -> tuple[dict[str, list[_File]], list[_File]]:
    """Return each student's files, and the files that name no student."""
    owners = defaultdict(list)
    for file in files:
        if file.parts[0] not in ("", _CHECKPOINTS):
            owners[_owner(file)].append(file)
    return owners, owners.pop("", [])


def _one_level_down(files: list[_File]) -> tuple[dict[str, list[_File]], list[_File]]:
    """Sort the files within a folder by owner, past any folders that only wrap another."""
    inside = [replace(file, parts=file.parts[1:]) for file in files if len(file.parts) > 1]
    owners, strays = _by_owner(inside)
    if len(owners) == 1 and not any(file.exercises for file in strays):
        deeper, more_strays = _one_level_down(*owners.values())
        if deeper:
            return deeper, strays + more_strays
    return owners, strays


def _crowd(owners: dict[str, list[_File]], strays: list[_File]) -> int:
    """Count the owners that seem to be students: a platform named them, or they share a lesson."""
    named = sum(bool(_prefix(files[0].parts[0])) for files in owners.values())
    lessons_lie_loose = any(file.exercises for file in strays)
    holders: Counter[str] = Counter()
    for files in owners.values():
        if lessons_lie_loose and len(files[0].parts) == 1:  # likely a renamed copy of one
            continue
        holders.update({LESSONS[name] for file in files for name in file.exercises})
    return max([named, *holders.values()])


def _owner(file: _File) -> str:
    """Return the student that the first part of a file's path names, or else ""."""
    first = file.parts[0]
    if len(file.parts) > 1 and not first.lower().endswith(".zip"):
        return re.sub("(?<=_assignsubmission_)[a-z]+", "file", first)  # typed text has a folder too
    if prefix := _prefix(first):
        return prefix["name"] + prefix.groupdict().get("id", "")
    if ours := _OUR_NAME.search(first):
        return first[: ours.start()].rstrip(" _-")
    if first.lower().endswith(_LISTS) and file.cells is None:
        return ""
    return re.sub(r"(-Copy\d+)*(\.ipynb|\.tar)?\.\w+$", "", first)


def _prefix(name: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(name) for pattern in _PREFIXES)), None)


def _is_hidden(name: str) -> bool:
    return name in _SYSTEM_FILES or (name.startswith((".", "~$")) and name != _CHECKPOINTS)


def _is_feedback(path: Path) -> bool:
    """Tell whether an earlier marking wrote this folder."""
    named = path.name.endswith(_FEEDBACK) and path.is_dir()
    return named and all(it.suffix == ".txt" or _is_hidden(it.name) for it in path.iterdir())


def _decoded(name: bytes, otherwise: str) -> str:
    for encoding in "utf-8", "gbk":
        with contextlib.suppress(UnicodeDecodeError):
            return name.decode(encoding)
    return name.decode(otherwise, "backslashreplace")


def _walk(
    path: Path, parts: tuple[str, ...], scratch: Path, sizes: list[int] | None = None
) -> Iterator[_File]:
    """Yield all that is at `path`. `sizes` are those of the outermost zip's contents so far."""
    try:
        if path.is_dir() and (len(parts) < 2 or not path.is_symlink()):
            yield _File((*parts, ""))
            for child in sorted(path.iterdir()):
                if not _is_hidden(child.name) and not _is_feedback(child):
                    name = _decoded(os.fsencode(child.name), "utf-8")
                    yield from _walk(child, (*parts, name), scratch)
        elif not path.is_file():
            yield _File(parts, fault="it is a link, or no ordinary file")
        elif not parts or parts[-1].lower().endswith(".zip"):
            sizes = [] if sizes is None else sizes
            files = list(_unpack(path, parts, scratch, sizes))
            _refuse_if_large(sum(sizes))  # as a whole, lest the last students lose their work
            yield from files
        else:
            cells = _code_cells(path)
            yield _File(parts, path, cells=cells, exercises=list(_exercises_in(cells or [])))
    except Exception as error:  # a damaged zip raises errors of many kinds
        yield _File(parts, fault=getattr(error, "strerror", None) or str(error))


def _refuse_if_large(size: int) -> None:
    if size > _LARGEST_MB * 10**6:
        raise ValueError(f"it unpacks to more than {_LARGEST_MB} MB, or to too many files")


def _unpack(path: Path, parts: tuple[str, ...], scratch: Path, sizes: list[int]) -> Iterator[_File]:
    with zipfile.ZipFile(path) as archive:
        size = sum(max(member.file_size, _LEAST_BYTES) for member in archive.infolist())
        _refuse_if_large(size)
        sizes.append(size)
        _refuse_if_large(sum(sizes))
        yield _File((*parts, ""))
        for member in archive.infolist():
            name = member.orig_filename
            if not member.flag_bits & 0x800:  # the name is not declared to be UTF-8
                name = _decoded(name.encode("cp437"), "cp437")
            inner = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
            visible = (*parts, *itertools.takewhile(lambda part: not _is_hidden(part), inner))
            if name.endswith(("/", "\\")) or not inner or any(map(_is_hidden, inner)):
                yield _File((*visible, ""))
                continue
            copy = scratch / uuid.uuid4().hex  # so no name in a zip decides where we write
            try:
                with archive.open(member) as source, copy.open("wb") as target:
                    shutil.copyfileobj(source, target)
            except Exception as error:
                locked = member.flag_bits & 1
                yield _File(visible, fault="it needs a password" if locked else str(error))
            else:
                yield from _walk(copy, visible, scratch, sizes)


def _copy_into(folder: Path, file: _File) -> Path:
    """Copy a file under the name that its student gave it, by which a lesson may import it."""
    first, *rest = file.parts
    names = [first[prefix.end() :] if (prefix := _prefix(first)) else first, *rest]
    copy = folder.joinpath(*(_NOT_ON_WINDOWS.sub("_", name[-80:]) or "_" for name in names))
    copy.parent.mkdir(parents=True, exist_ok=True)
    if file.path:
        if copy.exists():  # from an earlier attempt
            copy = copy.with_name(uuid.uuid4().hex)
        shutil.copyfile(file.path, copy)
    return copy
