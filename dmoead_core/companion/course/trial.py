"""Call a student's function on one input, and put what went wrong into words."""

import copy
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

NOTHING = "It returns nothing so far."


class WrongAnswerError(Exception):
    """Its text is for the student."""


def shown(value: Any) -> str:
    """Write a value as it could be typed.

    >>> shown((np.array([1 / 3, np.inf]), [np.float64(2)]))
    '([0.333333, inf], [2])'
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        texts = list(map(shown, value))
        items = ", ".join(texts if len(texts) <= 10 else [*texts[:4], "...", *texts[-4:]])
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def numbers(value: Any) -> np.ndarray | None:
    """Return a value as an array of floats, or None if it is no such thing."""
    try:
        return None if value is None else np.array(value, dtype=float)
    except (TypeError, ValueError):
        return None


def same(got: Any, wanted: Any) -> bool:
    """Tell whether two results have the same shape and, but for rounding, the same numbers."""
    if isinstance(wanted, tuple):
        parts = list(got) if isinstance(got, tuple | list) else []
        return len(parts) == len(wanted) and all(map(same, parts, wanted))
    array = numbers(got)
    if array is None or array.shape != np.shape(wanted):
        return False
    return np.allclose(array, wanted, rtol=1e-5, atol=1e-9)


def failure(error: Exception, function: Callable[..., Any]) -> str:
    """Describe an exception, with the student's line that raised it."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f"\n  in the line: {lines[-1]}" if lines and lines[-1] else ""
    return f"Your function stopped with {type(error).__name__}: {error}{place}"


def _as_argument(value: Any) -> Any:
    typed_out = isinstance(value, list) and value and not isinstance(value[0], np.ndarray)
    return np.array(value) if typed_out else value


class Trial:
    """One call of a student's function. Lists of numbers are handed over as arrays."""

    def __init__(self, function: Callable[..., Any], **inputs: Any) -> None:
        self.inputs = {name: _as_argument(value) for name, value in inputs.items()}
        self.arguments = copy.deepcopy(self.inputs)  # the function may write into these
        try:
            with np.errstate(all="ignore"):
                self.got = function(*self.arguments.values())
        except Exception as error:
            raise WrongAnswerError(failure(error, function) + self._given()) from None
        if self.got is None:
            raise WrongAnswerError(NOTHING)

    def _given(self) -> str:
        lines = [f"{name} = {shown(value)}" for name, value in self.inputs.items()]
        return "\n  Given     " + "\n            ".join(lines) if lines else ""

    def wrong(self, words: str, wanted: Any = None) -> WrongAnswerError:
        """Return the error that says `words`, and shows this call."""
        text = f"{words}{self._given()}\n  it gave   {shown(self.got)}"
        return WrongAnswerError(text if wanted is None else f"{text}\n  and not   {shown(wanted)}")

    def agrees(self, model: Callable[..., Any], rule: str, *slips: tuple[Any, str]) -> None:
        """Compare with `model`. A slip is a known wrong result and its cause; else say `rule`."""
        wanted = model(*copy.deepcopy(self.inputs).values())
        if same(self.got, wanted):
            return
        if isinstance(wanted, tuple):
            if not isinstance(self.got, tuple | list) or len(self.got) != len(wanted):
                rule = f"Return {len(wanted)} arrays, separated by commas."
        elif (array := numbers(self.got)) is None or array.shape != np.shape(wanted):
            shape = np.shape(wanted)
            rule += f" The result must be {f'of shape {shape}' if shape else 'a single value'}."
        causes = [words for result, words in slips if same(self.got, result)]
        raise self.wrong(causes[0] if causes else rule, wanted)
