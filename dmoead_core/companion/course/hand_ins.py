"""Read a learning platform's download: unpack its zips, and tell whose each file is."""

import contextlib
import itertools
import os
import re
import shutil
import uuid
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from .. import folders
from .replay import code_cells, exercises_in

FEEDBACK = "-feedback"  # ends the name of the pages' folder
CHECKPOINTS = ".ipynb_checkpoints"
SERIES = [path.stem for path in folders.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")]
# What each layout puts before the name that a student gave a file.
_PREFIXES = {
    "each": r"(?!)",
    "moodle": r"(?P<name>.+?)_assignsubmission_[a-z]+_?",
    "blackboard": r"(?P<name>.+?)(_attempt)?(?P<attempt>_\d{4}(-\d\d){5})_?",
    "canvas": r"(LATE_)?(?P<name>(?P<anon>anon_[^\W_]{5})|.*?)(?i:_late)?(?P<id>(?(anon)|_\d+))"
    r"_(\d{3,}_|(?=(text|link)\.html$))",
}
# A person might type the other prefixes, but not these words.
_MARKERS = {"moodle": "_assignsubmission_", "blackboard": r"_attempt_\d{4}-"}
_MARKED = "|".join(_MARKERS.values())
_LISTS = (".csv", ".md", ".ods", ".txt", ".xls", ".xlsx")  # loose at the top, these are nobody's
_SYSTEM_FILES = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
_LARGEST_MB = 500  # for a zip when unpacked, with the zips in it
_LEAST_BYTES = 10_000  # what a file counts for at least, which limits their number
_NOT_ON_WINDOWS = r'(?i)[<>:"\\|?*\x00-\x1f]|[. ]$|^$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))'
_UNUSABLE = re.compile(_NOT_ON_WINDOWS if os.name == "nt" else r"\x00|^\.*$")


@dataclass(frozen=True)
class File:
    """A file of the download. A folder is one whose last part is empty, and a zip is a folder."""

    parts: tuple[str, ...]
    path: Path | None = None
    fault: str = ""  # why it cannot be read
    cells: list[str] | None = None  # a notebook's code
    exercises: list[str] = field(default_factory=list)
    prefix: re.Match[str] | None = None  # what a platform put at the start of the first part

    @property
    def is_lesson(self) -> bool:
        return bool(self.exercises) and CHECKPOINTS not in self.parts


Students = dict[str, list[File]]


def read_students(download: Path, scratch: Path, layout: str | None) -> Students:
    """Return each student's files. Unless `layout` says otherwise, an entry at the top is one."""
    if not download.is_dir() and not zipfile.is_zipfile(download):
        raise NotADirectoryError(f"{download} is neither a folder nor a zip")
    files = list(_walk(download, (), scratch))
    if faults := [file.fault for file in files if not file.parts]:
        raise ValueError(f"{download} was not read: {faults[0]}. Unpack it first.")
    tops = {file.parts[0] for file in files} - {""}
    if download.is_file() and tops == {download.stem}:  # the zip of a folder is that folder
        files = [replace(file, parts=file.parts[1:]) for file in files if file.parts[1:]]
    students, strays = _by_owner(files, layout or _evident_layout(files))
    if not students:
        raise ValueError(f"{download} must hold a folder or a zip for each student")
    for name in sorted({file.parts[0] for file in strays}):
        print(f"Left out {name!r}, which names no student.")
    for name, own in students.items():
        if not own[0].prefix and len(places := _folders_of_lessons(own)) > 1:
            print(f"{name} is marked as one student, with lessons in: {_listed(places)}.")
    return dict(sorted(students.items()))


def _evident_layout(files: list[File]) -> str:
    """Return the layout that needs no option, or raise with the rows that each would give."""
    names = {part for file in files for part in file.parts}
    marked = [key for key in _MARKERS if any(re.search(_MARKERS[key], name) for name in names)]
    layout = marked[0] if marked else "each"
    students = _by_owner(files, layout)[0]
    others = [file for own in students.values() for file in own if not file.prefix]
    if loose := {file.parts[0] for file in others if not file.parts[1:] and not _is_zip(file)}:
        doubt = f"some files are in no student's folder or zip: {_listed(loose)}"
    elif mixed := {file.parts[0] for file in others if re.search(_MARKED, "/".join(file.parts))}:
        doubt = f"another download lies among the students: {_listed(mixed)}"
    elif len(students) == 1 and _may_be_a_class(others):
        doubt = f"{_listed(students)} stands alone, and may hold the whole class"
    else:
        return layout
    choices = {key: _by_owner(files, key)[0] for key in _PREFIXES}
    rows = (f"\n  --layout {key} gives {len(it)}: {_listed(it)}" for key, it in choices.items())
    raise ValueError(
        f"nothing was run, since {doubt}. Mark a folder that holds a folder for each student, "
        f"or choose the rows:{''.join(rows)}"
    )


def _by_owner(files: list[File], layout: str) -> tuple[Students, list[File]]:
    """Return each student's files, and the files that name no student."""
    owners = defaultdict(list)
    for file in _platforms_download(files, _PREFIXES[layout]) or files:
        if file.parts[0] not in ("", CHECKPOINTS):
            file = replace(file, prefix=re.match(_PREFIXES[layout], file.parts[0]))
            owners[_owner(file)].append(file)
    return owners, owners.pop("", [])


def _platforms_download(files: list[File], prefix: str) -> list[File]:
    """Return the files that a platform named, without any folder or zip that only wraps them."""
    inner = [replace(file, parts=file.parts[1:]) for file in files if file.parts[1:]]
    wrapped = len({file.parts[0] for file in files if _owner(file)} - {CHECKPOINTS}) == 1
    if wrapped and (found := _platforms_download(inner, prefix)):
        return found
    return files if any(re.match(prefix, file.parts[0]) for file in files) else []


def _owner(file: File) -> str:
    """Return the student that the first part of a file's path names, or else ""."""
    first, prefix, in_folder = file.parts[0], file.prefix, file.parts[1:] and not _is_zip(file)
    if prefix and not (in_folder and prefix[0] == first):
        return prefix["name"] + prefix.groupdict().get("id", "")
    if in_folder:
        return re.sub("(?<=_assignsubmission_)[a-z]+", "file", first)  # typed text has a folder too
    return "" if first.lower().endswith(_LISTS) and file.cells is None else Path(first).stem


def _may_be_a_class(own: list[File]) -> bool:
    """Tell whether its lessons are in several folders, or repeat under names that are not ours."""
    lessons = [file for file in own if file.is_lesson]
    done = [name for file in lessons for name in file.exercises]
    ours = any(Path(file.parts[-1]).stem in SERIES for file in lessons)
    return len(_folders_of_lessons(own)) > 1 or (len(done) > len(set(done)) and not ours)


def _folders_of_lessons(own: list[File]) -> set[str]:
    return {"/".join(file.parts[:-1]) for file in own if file.is_lesson}


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(sorted(names)[:5]) + more


def _is_zip(file: File) -> bool:
    return file.parts[0].lower().endswith(".zip")


def _is_hidden(name: str) -> bool:
    """A register writes a dot where a student has no first name, and that hides nobody."""
    named = name.startswith(". ") or (re.search(_MARKED, name) and not name.startswith("._"))
    hidden = name in _SYSTEM_FILES or name.startswith((".", "~$"))
    return hidden and not named and name != CHECKPOINTS


def _is_feedback(path: Path) -> bool:
    """Tell whether an earlier marking wrote this folder."""
    named = path.is_dir() and bool(re.search(rf"{FEEDBACK}(\.\d+)?$", path.name))
    return named and all(it.suffix == ".txt" or _is_hidden(it.name) for it in path.iterdir())


def _decoded(name: bytes, otherwise: str) -> str:
    for encoding in "utf-8", "gbk":
        with contextlib.suppress(UnicodeDecodeError):
            return name.decode(encoding)
    return name.decode(otherwise, "backslashreplace")


def _member_name(member: zipfile.ZipInfo) -> str:
    if member.flag_bits & 0x800:  # the name is declared to be UTF-8
        return member.orig_filename
    name = member.orig_filename.encode("cp437")
    # The extra field 0x7075 has its size, a version, the name's checksum, and the name in UTF-8.
    head, _, tail = member.extra.partition(b"\x01" + zlib.crc32(name).to_bytes(4, "little"))
    size = int.from_bytes(head[-2:], "little") - 5
    return _decoded(tail[:size] or name, "cp437")


def _walk(
    path: Path, parts: tuple[str, ...], scratch: Path, sizes: list[int] | None = None
) -> Iterator[File]:
    """Yield all that is at `path`. `sizes` are those of the outermost zip's contents so far."""
    try:
        if path.is_dir() and (len(parts) < 2 or not path.is_symlink()):
            yield File((*parts, ""))
            for child in sorted(path.iterdir()):
                if not _is_hidden(child.name) and not _is_feedback(child):
                    name = _decoded(os.fsencode(child.name), "utf-8")
                    yield from _walk(child, (*parts, name), scratch)
        elif not path.is_file():
            yield File(parts, fault="it is a link, or no ordinary file")
        elif not parts or parts[-1].lower().endswith(".zip"):
            sizes = [] if sizes is None else sizes
            files = list(_unpack(path, parts, scratch, sizes))
            _refuse_if_large(sum(sizes))  # as a whole, lest the last students lose their work
            yield from files
        else:
            cells = code_cells(path)
            yield File(parts, path, cells=cells, exercises=list(exercises_in(cells or [])))
    except Exception as error:  # a damaged zip raises errors of many kinds
        yield File(parts, fault=getattr(error, "strerror", None) or str(error))


def _refuse_if_large(size: int) -> None:
    if size > _LARGEST_MB * 10**6:
        raise ValueError(f"it unpacks to more than {_LARGEST_MB} MB, or to too many files")


def _unpack(path: Path, parts: tuple[str, ...], scratch: Path, sizes: list[int]) -> Iterator[File]:
    with zipfile.ZipFile(path) as archive:
        size = sum(max(member.file_size, _LEAST_BYTES) for member in archive.infolist())
        _refuse_if_large(size)
        sizes.append(size)
        _refuse_if_large(sum(sizes))
        yield File((*parts, ""))
        for member in archive.infolist():
            name = _member_name(member)
            inner = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
            visible = (*parts, *itertools.takewhile(lambda part: not _is_hidden(part), inner))
            if name.endswith(("/", "\\")) or not inner or any(map(_is_hidden, inner)):
                yield File((*visible, ""))
                continue
            copy = scratch / uuid.uuid4().hex  # so no name in a zip decides where we write
            try:
                with archive.open(member) as source, copy.open("wb") as target:
                    shutil.copyfileobj(source, target)
            except Exception as error:
                locked = member.flag_bits & 1
                yield File(visible, fault="it needs a password" if locked else str(error))
            else:
                yield from _walk(copy, visible, scratch, sizes)


def copy_into(folder: Path, file: File) -> Path:
    """Copy a file to its attempt's folder, under the name by which a lesson may import it."""
    names, prefix = list(file.parts), file.prefix.groupdict() if file.prefix else {}
    if file.prefix:
        names[:1] = prefix.get("attempt", ""), names[0][file.prefix.end() :]
    copy = folder.joinpath(*(_UNUSABLE.sub("_", name[-80:]) for name in names))
    copy.parent.mkdir(parents=True, exist_ok=True)
    if file.path:
        if code_cells(copy):  # no notebook may hide another
            copy = copy.with_name(uuid.uuid4().hex)
        shutil.copyfile(file.path, copy)
        # Canvas numbers a name that was used before. Except in a module, the student may have too.
        first = copy.with_name(re.sub(r"(?<=.)-\d+(?=\.\w+$)", "", copy.name))
        if "id" in prefix and not file.parts[1:] and (copy.suffix == ".py" or not first.exists()):
            shutil.copyfile(file.path, first)
            return first if copy.suffix == ".py" else copy
    return copy
