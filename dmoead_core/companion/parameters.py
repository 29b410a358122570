"""Read a notebook's papermill parameters as people type them."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import psutil

from ..checks import flag, lookup, whole_number
from ..files import check_writable
from . import folders


def parse_whole(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """Read the parameter `name` as a whole number, also from text.

    Examples
    --------
    >>> parse_whole("runs", "5")
    5
    """
    return whole_number(name, _number(name, value), minimum, maximum)


def parse_flag(name: str, value: Any) -> bool:
    """Read the parameter `name` as yes or no, also from text.

    Examples
    --------
    >>> parse_flag("extras", "false")
    False
    """
    words = dict.fromkeys(["true", "yes", "on", "1"], True)
    words |= dict.fromkeys(["false", "no", "off", "0"], False)
    return flag(name, words.get(str(value).strip().lower(), value))


def parse_settings(value: Any) -> list[tuple[int, int]]:
    """Read pairs of (tau_t, n_t), from text or from lists.

    Examples
    --------
    >>> parse_settings("10,10;25,5") == parse_settings([[10, 10], "25,5"])
    True
    """
    listed = isinstance(value, list | tuple) and not all(str(each).isdigit() for each in value)
    text = ";".join(map(str, value)) if listed else str(value)
    pieces = re.split(r";|[\])'\"]\s*,\s*[\[('\"]", text.strip().rstrip(";"))
    pairs = [items_of("settings", piece.strip(" []()'\"")) for piece in pieces]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"settings must be pairs like 10,10;25,5 (tau_t, n_t), not {value!r}")
    numbers = ((parse_whole("settings", a), parse_whole("settings", b)) for a, b in pairs)
    return list(dict.fromkeys(numbers))


def parse_names(name: str, value: Any, choices: Sequence[str]) -> list[str]:
    """Read the parameter `name` as "all", one of `choices` or a list of them, in any letter case.

    Examples
    --------
    >>> parse_names("problems", "fda4, dmop1", ["FDA1", "FDA4", "dMOP1"])
    ['FDA4', 'dMOP1']
    """
    items = [str(item) for item in items_of(name, value)]
    if [item.lower() for item in items] == ["all"]:
        return list(choices)
    if not any(" " in choice for choice in choices):
        items = [word for item in items for word in item.split() or [item]]
    table = {choice: choice for choice in choices}
    try:
        return list(dict.fromkeys(lookup("name", item, table) for item in items))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def items_of(name: str, value: Any) -> list[Any]:
    """`papermill -p` hands a list over as text; `-y` as a list."""
    if isinstance(value, str):
        pieces = (piece.strip().strip("'\"") for piece in value.strip().strip("[]()").split(","))
        items: list[Any] = [piece for piece in pieces if piece]
    else:
        items = list(value) if isinstance(value, Iterable) else [value]
    if not items:
        raise ValueError(f"{name} is empty")
    return items


def _number(name: str, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.strip().lstrip("+-").isdigit() else float(value)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {value!r}") from None


def parse_folder(name: str, value: Any, default: str) -> tuple[Path, str]:
    """Return the folder, and what to call it in a notebook's output, which may be passed on."""
    if value is None or value == "":
        return folders.workspace() / "output" / default, f"output/{default}"
    if type(value) is int:
        value = _as_typed(name, value)
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a folder, not {value!r}")
    folder = Path(value).expanduser().absolute()
    if folder.is_file():
        raise NotADirectoryError(f"{name} must be a folder, but {value} is a file")
    return folder, str(value)


def _as_typed(name: str, number: int) -> str:
    """papermill reads 2027_02_01 and 007 as numbers. Only its command line has the real name."""
    for process in psutil.Process().parents():
        with contextlib.suppress(psutil.Error):
            words = process.cmdline()
            if "papermill" in (Path(word).stem for word in words[:3]):
                typed = [text for key, text in itertools.pairwise(words) if key == name]
                if typed and _number(name, typed[-1]) == number:
                    return typed[-1]
                raise TypeError(f"{name} must be a folder, not the number {number}: quote it")
    return str(number)


def require_writable(name: str, folder: Path) -> None:
    try:
        check_writable(folder)
    except OSError as error:
        cause = f"{name} must be a folder that can be written, but {folder} is not"
        raise type(error)(f"{cause}: {error.strerror}") from None
