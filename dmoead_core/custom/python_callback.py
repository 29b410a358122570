"""Lets the compiled loop call a plain Python function, which then alone runs uncompiled."""

import ctypes
import struct
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..checks import Floats
from ..compiling import call_address

# A function, what reads its result, where the values go, and how many a list of them holds.
Part = tuple[Callable[..., Any], Callable[[Any, float, Floats], None], Floats, int]
_Callback = ctypes.PYFUNCTYPE(None)


@intrinsic
def call_back(typing_context: Any, address: Any) -> Any:
    """In a kernel, call the C function at this address. It takes and returns nothing."""
    return types.void(types.intp), call_address


class Callback:
    """A C function at `address`. It evaluates `point` by each of the `parts`, until one raises."""

    def __init__(self, parts: Sequence[Part], point: Floats, t: float) -> None:
        self._errors: list[BaseException] = []
        self._calls = _calls(parts, point, t, self._errors)
        next(self._calls)
        self.function = _Callback(self._calls.__next__)
        self.address = ctypes.c_void_p.from_buffer(self.function).value

    def finish(self) -> int:
        """Return how many points were evaluated."""
        return self._calls.send(True) or 0

    def raise_error(self) -> None:
        """Raise what the functions raised, if anything."""
        if self._errors:
            raise self._errors.pop()


def _calls(
    parts: Sequence[Part], point: Floats, t: float, errors: list[BaseException]
) -> Generator[int | None, bool | None, None]:
    # ctypes drops an exception, and Ctrl-C can strike a function before its `try`. A generator
    # resumes inside the `try`.
    count, copy = 0, point.copy  # a copy: the function may write to it, or keep it
    lists, floats = (list, tuple), frozenset({float, np.float64}).issuperset
    shortcuts: Any = [(*part, struct.Struct(f"{max(part[-1], 0)}d").pack_into) for part in parts]
    try:
        while not (yield None):
            count += 1
            for function, write, values, size, pack in shortcuts:
                returned = function(copy(), t)
                if (
                    type(returned) in lists
                    and len(returned) == size
                    and floats(map(type, returned))
                ):
                    pack(values, 0, *returned)  # the usual result, in a third of the time
                else:
                    write(returned, t, values)
    except GeneratorExit:
        return
    except BaseException as error:
        errors.append(error)
        while not (yield None):
            pass
    yield count
