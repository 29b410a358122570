"""Argument checks and size limits. Kernels check nothing, so all input passes through here."""

import difflib
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .labels import by_label, labels_of
from .warning import warn as warn

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Entry = TypeVar("_Entry")

MAX_MAGNITUDE = 1e150  # of a bound or a value; beyond it, squares overflow
MAX_POP_SIZE = 100_000
MAX_N_VAR = 100_000
MAX_N_OBJ = 30  # moocore measures no volume beyond 31
MAX_CONSTRAINTS = 10_000
MAX_CHANGES = 1_000_000
MAX_GENERATIONS = 1_000_000_000
MAX_ARRAY_NUMBERS = 50_000_000  # 400 MB for one working array
MAX_HISTORY_NUMBERS = 500_000_000  # 4 GB for the populations that a run keeps


def whole_number(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """Return `value` as an int, or raise an error that names the argument."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    whole: int = int(cast(Any, value))
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {whole}")
    if maximum is not None and whole > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {whole:,}")
    return whole


def real_number(
    name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf
) -> float:
    """Return `value` as a finite float in a closed range, or raise an error that names it."""
    if type(value) is float:
        number = value
    else:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, not {number:g}")
    if number > maximum:
        raise ValueError(f"{name} must be at most {maximum:g}, not {number:g}")
    return number


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool. A string such as "False" is refused, as it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def lookup(kind: str, name: Any, table: Mapping[str, _Entry]) -> _Entry:
    """Find `name` in `table` in any letter case, or raise an error that suggests the nearest."""
    if not isinstance(name, str):
        raise TypeError(f"{kind} must be one of {', '.join(table)}, not {name!r}")
    spelling = {key.casefold(): key for key in table}
    wanted = name.strip().casefold()
    if wanted in spelling:
        return table[spelling[wanted]]
    # A name that was cut short, or has another ending after its number, comes before a misspelling.
    stem = re.sub(r"[ _-]|(?<=\d)\D.*", "", wanted)
    longer = [key for key in spelling if re.sub(r"[ _-]", "", key).startswith(stem)]
    nearest = difflib.get_close_matches(wanted, longer or spelling, n=1, cutoff=0.4)
    hint = f" Did you mean {spelling[nearest[0]]!r}?" if nearest else ""
    raise ValueError(f"unknown {kind} {name!r}.{hint} Choose from {', '.join(table)}.")


def float_array(name: str, values: ArrayLike) -> Floats:
    """Copy `values` into a new C-ordered float array."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(values.mask, np.nan, values.data)
        array = np.asarray(values)
        if values is None or array.dtype.kind in "cmM":
            raise TypeError("got None" if values is None else f"got {array.dtype}")
        return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def matrix(name: str, values: ArrayLike, columns: int | None = None) -> Floats:
    """Copy `values` into a float array with a row for each point. A vector is one point."""
    array = float_array(name, values)
    if array.ndim == 1:
        array = array[None] if array.size else array.reshape(0, columns or 0)
    if array.ndim != 2 or columns not in (None, array.shape[1]):
        raise ValueError(f"{name} must have shape (k, {columns or 'm'}), not {np.shape(values)}")
    return array


def bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    """Return the bounds of a box as two vectors. One number serves for every variable."""
    upper = by_label("upper", upper, labels_of(lower))
    low, high = float_array("lower", lower), float_array("upper", upper)
    if low.ndim == 0:
        low = np.full(high.size or 1, low)
    if high.ndim == 0:
        high = np.full(low.size or 1, high)
    for name, bound in ("lower", low), ("upper", high):
        if bound.ndim != 1:
            raise ValueError(f"{name} must hold one number a variable, not shape {bound.shape}")
        whole_number(f"the length of {name}", len(bound), maximum=MAX_N_VAR)
        if not (in_range := np.abs(bound) <= MAX_MAGNITUDE).all():
            i = in_range.argmin()
            raise ValueError(f"{name}[{i}] is {bound[i]}: bounds must be finite, within ±1e150")
    if len(low) != len(high):
        raise ValueError(f"lower and upper differ in length: {len(low)} and {len(high)}")
    if (low > high).any():
        i = (low > high).argmax()
        raise ValueError(f"bounds are reversed: lower[{i}] = {low[i]} > upper[{i}] = {high[i]}")
    return low, high


def within_memory(product: str, count: int, limit: int = MAX_ARRAY_NUMBERS) -> None:
    """Refuse an array of `count` numbers before it is made; `product` names the arguments."""
    if count > limit:
        raise ValueError(f"{product} comes to {count:,} numbers; the limit is {limit:,}")
