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

from ..companion import folders
from ..companion.course.replay import code_cells, exercises_in

FEEDBACK = "-feedback"  # ends the name of the pages' folder
CHECKPOINTS = ".ipynb_checkpoints"
SERIES = [path.stem for path in folders.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")]
_OUR_NAME = re.compile(r"^({0})[ _-]*|[ _-]*(?<!\d)({0})".format("|".join(SERIES)))
# What each layout puts before the name that a student gave a file.
_PREFIXES = {
    "each": r"(?!)",
    "moodle": r"(?P<name>.+?)_assignsubmission_[a-z]+_?",
    "blackboard": r"(?P<name>.+?)(_attempt)?(?P<attempt>_\d{4}(-\d\d){5})_?",
    "canvas": r"(LATE_)?(?P<name>(?P<anon>anon_[^\W_]{5})|.*?)(?i:_late)?(?P<id>(?(anon)|_\d+))"
    r"_(\d{3,}_|(?=(text|link)\.html$))",
}
# A person might type the other prefixes, but not one with these words.
_PLATFORMS_OWN = re.compile(r"_assignsubmission_|_attempt_\d{4}-|^(LATE_)?anon_|_LATE_\d+_\d{3}")
_LISTS = (".csv", ".md", ".txt", ".xls", ".xlsx")  # loose among the hand-ins, these are nobody's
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


Students = dict[str, list[File]]


def read_students(download: Path, scratch: Path, layout: str | None) -> Students:
    """Return each student's files. Without a `layout`, the names must allow just one grouping."""
    if not download.is_dir() and not zipfile.is_zipfile(download):
        raise NotADirectoryError(f"{download} is neither a folder nor a zip")
    files = list(_walk(download, (), scratch))
    if faults := [file.fault for file in files if not file.parts]:
        raise ValueError(f"{download} was not read: {faults[0]}. Unpack it first.")
    tops = {file.parts[0] for file in files} - {""}
    if download.is_file() and tops == {download.stem}:  # the zip of a folder is that folder
        files = [replace(file, parts=file.parts[1:]) for file in files if file.parts[1:]]
    (entries, strays), within = _by_owner(files, "each"), ""
    entry = next(iter(entries.values()), [])
    if layout != "each" and len(entries) == 1 and _only_wraps(entry, download):
        files, within = _unwrapped(entry) + strays, f"Unpack {entry[0].parts[0]}, and mark that. "
        print(f"The students are taken from within {entry[0].parts[0]}.")
    students, strays = _by_owner(files, chosen := layout or _layout_of(files))
    if not students or (_exercises(strays) and not any(map(_exercises, students.values()))):
        raise ValueError(f"{download} must hold a folder for each student, or a zip or named files")
    if not layout and (other := _other_grouping(students, files)):
        raise ValueError(
            f"the names can be grouped in two ways, so nothing was run. {within}\n"
            f"  With --layout {chosen}, the rows are: {_listed(students)}.\n  Or {other}."
        )
    for name in sorted({file.parts[0] for file in strays}):
        print(f"Left out {name!r}, which names no student.")
    if chosen != "each" and (odd := [name for name in students if not students[name][0].prefix]):
        print(f"Not named as {chosen.title()} would, and given a row each: {', '.join(odd)}.")
    for name, own in students.items():
        if not own[0].prefix and (inner := _class_in(own)):
            print(f"{name} is marked as one student, with a lesson repeated in: {_listed(inner)}.")
    return dict(sorted(students.items()))


def _layout_of(files: list[File]) -> str:
    """Return the layout that fits every name which any layout fits."""
    names = {file.parts[0] for file in files if not _in_folder(file) or _is_a_platforms([file])}
    fits = {key: {it for it in names if re.match(_PREFIXES[key], it)} for key in _PREFIXES}
    for layout in fits:
        if fits[layout] == set().union(*fits.values()):
            return layout
    shown = (f"\n  --layout {key} fits {_listed(fits[key])}." for key in fits if fits[key])
    raise ValueError(f"the names are of several layouts, so nothing was run.{''.join(shown)}")


def _by_owner(files: list[File], layout: str) -> tuple[Students, list[File]]:
    """Return each student's files, and the files that name no student."""
    owners = defaultdict(list)
    for file in files:
        if file.parts[0] not in ("", CHECKPOINTS):
            file = replace(file, prefix=re.match(_PREFIXES[layout], file.parts[0]))
            owners[_owner(file)].append(file)
    return owners, owners.pop("", [])


def _owner(file: File) -> str:
    """Return the student that the first part of a file's path names, or else ""."""
    first, prefix = file.parts[0], file.prefix
    if prefix and not (_in_folder(file) and prefix[0] == first):
        return prefix["name"] + prefix.groupdict().get("id", "")
    if _in_folder(file):
        return re.sub("(?<=_assignsubmission_)[a-z]+", "file", first)  # typed text has a folder too
    if first.lower().endswith(_LISTS) and file.cells is None:
        return ""
    return _OUR_NAME.sub("", re.sub(r"(-Copy\d+)*(\.ipynb|\.tar)?\.\w+$", "", first))


def _unwrapped(files: list[File]) -> list[File]:
    """Return the files within the one folder or zip that holds them all, if there is one."""
    entries, strays = _by_owner(files, "each")
    if len(entries) != 1 or _exercises(strays) or _is_a_platforms(files):
        return files
    (entry,) = entries.values()
    return _unwrapped([replace(it, parts=it.parts[1:]) for it in entry if it.parts[1:]]) or files


def _only_wraps(entry: list[File], download: Path) -> bool:
    """Tell whether an entry is a platform's download, or the class's folder in its own zip."""
    files = [] if _is_a_platforms(entry) else _unwrapped(entry)
    loose = [file for file in files if not _in_folder(file) or _is_a_platforms([file])]
    if named := [it for it in loose if any(re.match(p, it.parts[0]) for p in _PREFIXES.values())]:
        return _exercises(named) == _exercises(entry)
    return download.is_file() and _in_folder(entry[0]) and bool(_class_in(files))


def _class_in(own: list[File], alone: bool = False) -> Students:
    """Return the entries within a hand-in, if two hold the same lesson or it stands alone."""
    entries, strays = _by_owner(_unwrapped(own), "each")
    packed = {name: files for name, files in entries.items() if not _is_loose(files)}
    if _exercises(strays):  # what lies beside a lesson under our name is a copy of it
        entries = packed
    pairs = itertools.combinations(map(_exercises, entries.values()), 2)
    return entries if any(a & b for a, b in pairs) or (alone and len(packed) > 1) else {}


def _other_grouping(students: Students, files: list[File]) -> str:
    """Describe another way to group the rows that a platform did not surely name, if any."""
    sure, entries = _is_a_platforms(files), _by_owner(files, "each")[0]
    rows = {name: own for name, own in students.items() if not (sure and own[0].prefix)}
    each = f"with --layout each, they are: {_listed(entries)}"
    names = {own[0].prefix["name"] for own in rows.values() if own[0].prefix}
    # Canvas begins with each student's own name, in small letters.
    if len(entries) > len(students) and (len(names) == 1 or names != set(map(str.lower, names))):
        return each
    classes = {name: it for name in rows if (it := _class_in(rows[name], len(students) == 1))}
    # One student among others may well keep a draft and a final copy.
    others = any(_exercises(own) for name, own in students.items() if name not in classes)
    for name, inner in classes.items():
        if not others or len(inner) > len(students) or len(inner.keys() & students.keys()) > 1:
            apart = f"{name} is a class, to be marked by itself: {_listed(inner)}"
            return each if inner.keys() <= entries.keys() - students.keys() else apart
    for a, b in itertools.combinations(rows, 2):
        if _may_be_one(a, b, rows):
            return f"{a} and {b} are one student. If so, put each student's files in a folder"
    return ""


def _may_be_one(a: str, b: str, students: Students) -> bool:
    words_a, words_b = (re.findall(r"[^\W\d_]+|\d+", name.casefold()) for name in (a, b))
    done_a, done_b = _exercises(students[a]), _exercises(students[b])
    loose, alike = _is_loose(students[a]) or _is_loose(students[b]), set(words_a) & set(words_b)
    if all(map(str.__eq__, words_a, words_b)):  # ann.zip and Ann (1).zip
        return True
    if done_a & done_b:  # ann_draft.ipynb and ann_final.ipynb
        return loose and re.split(r"[\W_]", a)[0] == re.split(r"[\W_]", b)[0]
    return bool((loose or alike) if done_a and done_b else (loose and alike))  # ann_1 and ann_5


def _listed(students: Collection[str]) -> str:
    more = f" and {len(students) - 3} more" if len(students) > 3 else ""
    return ", ".join(sorted(students)[:3]) + more


def _exercises(files: list[File]) -> set[str]:
    return {name for file in files for name in file.exercises}


def _in_folder(file: File) -> bool:
    return len(file.parts) > 1 and not file.parts[0].lower().endswith(".zip")


def _is_loose(own: list[File]) -> bool:
    """Tell whether this is a file by itself, of whose name no part is ours or a platform's."""
    return not (own[0].parts[1:] or own[0].prefix or _OUR_NAME.search(own[0].parts[0]))


def _is_a_platforms(files: list[File]) -> bool:
    return any(_PLATFORMS_OWN.search(file.parts[0]) for file in files)


def _is_hidden(name: str) -> bool:
    if name == CHECKPOINTS or (_PLATFORMS_OWN.search(name) and not name.startswith("._")):
        return False  # in Moodle, a student's first name may be "."
    return name in _SYSTEM_FILES or name.startswith((".", "~$"))


def _is_feedback(path: Path) -> bool:
    """Tell whether an earlier marking wrote this folder."""
    named = path.name.endswith(FEEDBACK) and path.is_dir()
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
    return copy
