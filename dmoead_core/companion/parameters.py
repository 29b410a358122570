"""Read a notebook's papermill parameters as people type them."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..checks import lookup, real_number, whole_number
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


def parse_numbers(
    name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf
) -> list[float]:
    """Read the parameter `name` as one number or a list of them.

    It remains only for copies of older notebooks.

    Examples
    --------
    >>> parse_numbers("noise", "[0.01, 1e-1]")
    [0.01, 0.1]
    """
    return [
        real_number(name, _number(name, item), minimum, maximum) for item in _items(name, value)
    ]


def parse_names(name: str, value: Any, choices: Sequence[str]) -> list[str]:
    """Read the parameter `name` as "all", one of `choices` or a list of them, in any letter case.

    Examples
    --------
    >>> parse_names("problems", "fda4, dmop1", ["FDA1", "FDA4", "dMOP1"])
    ['FDA4', 'dMOP1']
    """
    items = [str(item) for item in _items(name, value)]
    if [item.lower() for item in items] == ["all"]:
        return list(choices)
    if not any(" " in choice for choice in choices):
        items = [word for item in items for word in item.split() or [item]]
    table = {choice: choice for choice in choices}
    try:
        return list(dict.fromkeys(lookup("name", item, table) for item in items))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _items(name: str, value: Any) -> list[Any]:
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


def _folder(name: str, value: Any, default: str) -> Path:
    if value is None or value == "":
        return folders.workspace() / "output" / default
    if type(value) is int:  # `-p out 2013`
        value = str(value)
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a folder, not {value!r}")
    folder = Path(value).expanduser().absolute()
    if folder.is_file():
        raise NotADirectoryError(f"{name} must be a folder, but {value} is a file")
    return folder


def _require_writable(name: str, folder: Path) -> None:
    try:
        check_writable(folder)
    except OSError as error:
        cause = f"{name} must be a folder that can be written, but {folder} is not"
        raise type(error)(f"{cause}: {error.strerror}") from None
