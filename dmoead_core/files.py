"""Write files whole or not at all, and keep users' text plain in names, tables and pages."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import itertools
import os
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

LONGEST_NAME = 100  # bytes; most file systems allow 255, and callers add to the name
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
# What a spreadsheet would run. A lone sign, or a signed number or percentage, is harmless.
_FORMULA = re.compile(r"(?![=+-]$|[+-][\d.]+([eE][+-]?\d+)?%?$)'*\s*[=+\-@\t\r]")
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a table row, these would be read as options of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\N{DAGGER}": r"\dag{}",
}
# pdfLaTeX knows Greek only as mathematics, where a capital that looks Latin is the Latin one.
_GREEK = r"""\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi
o \pi \rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega A B \Gamma \Delta E Z H \Theta I K
\Lambda M N \Xi O \Pi P \Sigma T \Upsilon \Phi X \Psi \Omega \epsilon \mu \phi \vartheta"""
_LETTERS = "αβγδεζηθικλμνξοπρςστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩϵµϕϑ"
_LATEX |= {letter: f"${name}$" for letter, name in zip(_LETTERS, _GREEK.split(), strict=True)}
# Roman numerals, and the full-width forms of a Chinese keyboard.
_VARIANT_FORMS = r"[\u2160-\u217f\uff01-\uff5e]+"
_SIGNS = r"\leq \geq \neq \approx - \infty \cdot \sim \in \surd \Delta ' \ast \Rightarrow"
_LATEX |= {sign: f"${name}$" for sign, name in zip("≤≥≠≈−∞⋅∼∈√∆′∗⇒", _SIGNS.split(), strict=True)}


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`, making its folder. A reader sees the old file or the new one.

    Raises
    ------
    OSError
        With the path and the cause, such as a full disk. The old file is then as it was.
    """
    path = Path(path).expanduser()
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, path)
    except OSError as error:
        cause = {
            errno.ENOSPC: "the disk is full",
            errno.EEXIST: "a file stands where its folder should be",
        }.get(error.errno or 0, error.strerror)
        raise OSError(error.errno, f"Cannot write {path}: {cause}. Nothing was changed.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_keeping(folder: Path, contents: Mapping[str, bytes | Mapping[str, bytes]]) -> list[str]:
    """Write files that belong together, and return a sentence on each earlier one that was kept.

    `contents` gives a name its bytes or, for a folder, its files. If anything of such a name
    differs, all the earlier ones get the first free number: marks.csv becomes marks.1.csv.
    """
    folder = folder.expanduser()
    earlier = [folder / name for name in contents if (folder / name).exists()]
    if all(_held(path) == contents[path.name] for path in earlier):
        contents = {name: data for name, data in contents.items() if folder / name not in earlier}
        earlier = []
    drafts = folder / f".{uuid.uuid4().hex}.tmp"  # so a full disk leaves the earlier ones in place
    try:
        for name, data in contents.items():
            for inner, part in ({"": data} if isinstance(data, bytes) else data).items():
                write_atomically(drafts / name / inner, part)
        for number in itertools.count(1):
            kept = {name: _numbered(folder / name, number) for name in contents}
            if not any(path.exists() for path in kept.values()):
                break
        for path in earlier:
            _replace(path, kept[path.name])
        for name in contents:
            _replace(drafts / name, folder / name)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
    return [f"Kept the earlier {path.name} as {kept[path.name].name}." for path in earlier]


def _held(path: Path) -> object:
    return {it.name: _held(it) for it in path.iterdir()} if path.is_dir() else path.read_bytes()


def _numbered(path: Path, number: int) -> Path:
    suffix = "" if path.is_dir() else path.suffix
    return path.with_name(f"{path.name.removesuffix(suffix)}.{number}{suffix}")


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses while any program has the old file open, which is usually for a moment."""
    for _ in range(40):
        with contextlib.suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(0.05)
    draft.replace(path)


def check_writable(folder: Path) -> None:
    """Make `folder`, and raise an OSError unless a file can be written there.

    `tempfile` will not do: on Windows it tries billions of names in a folder that it may not write.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{uuid.uuid4().hex}.tmp"
    probe.touch()
    probe.unlink()


def safe_file_name(text: str) -> str:
    """Turn any text into one file name that is valid on Linux, macOS and Windows.

    A name that had to change gets a short digest, so that "a/b" and "a:b" stay apart.

    Examples
    --------
    >>> safe_file_name("dMOEAD-M+")
    'dMOEAD-M+'
    >>> safe_file_name("../cost 50%")
    'cost_50-...'
    """
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._-")
    name = name.encode()[:LONGEST_NAME].decode(errors="ignore")
    if _WINDOWS_DEVICE.match(name):
        name = "_" + name
    if name and name == text:
        return name
    return f"{name or 'unnamed'}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically, as `csv_bytes` lays it out."""
    write_atomically(path, csv_bytes(frame))


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as UTF-8 CSV, with its index unless that only counts the rows.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_csv`
    takes off again. Numbers are written in full.
    """
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    frame = frame.rename(columns=_as_text)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufc":
            frame.isetitem(position, frame.iloc[:, position].map(_as_text))
    return frame.to_csv(index=False, lineterminator="\n").encode()


def read_csv(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. Only an empty field is missing: "None" and "NA" are text."""
    import pandas as pd

    # pandas 2 drops last digits unless it is asked not to.
    exact = {"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""], **exact)
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        frame[column] = frame[column].map(_from_text)
    return frame.rename(columns=_from_text)


def _as_text(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def _from_text(value: Any) -> Any:
    guarded = isinstance(value, str) and value.startswith("'") and _FORMULA.match(value[1:])
    return value[1:] if guarded else value


def latex_text(text: str) -> str:
    r"""Escape text so that LaTeX prints it as it is, on one line.

    Examples
    --------
    >>> print(latex_text("cost_50% & more"))
    cost\_50\% \& more
    """
    text = re.sub(_VARIANT_FORMS, lambda form: unicodedata.normalize("NFKC", form[0]), text)
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def markdown_text(text: str) -> str:
    r"""Escape text so that Markdown shows it as it is, on one line, also in a table's cell.

    Examples
    --------
    >>> print(markdown_text("a|b <i>"))
    a\|b &lt;i&gt;
    """
    text = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """Lay out escaped entries as a Markdown table, whose first row is its heading."""
    header, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def latex_table(groups: Sequence[Sequence[Sequence[str]]], columns: str) -> str:
    """Lay out escaped entries as a tabular that needs no package, with rules around each group."""
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
    for rows in groups:
        lines += [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])
