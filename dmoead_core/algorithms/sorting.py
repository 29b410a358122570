"""Sorting inside a kernel, with ties in a stated order.

NumPy's quick `argsort` orders equal values differently on each processor, and its stable one is
slow. This is a radix sort, which keeps ties in their order and is quicker than either.
"""

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats, Integers
from ..compiling import kernel, lean_kernel

_Keys = NDArray[np.uint64]
_Places = NDArray[np.uint32]  # unsigned indices need no wrapping
_SIGN = np.uint64(1 << 63)


def random_order(rng: np.random.Generator, size: int) -> Integers:
    """Return a random permutation. That of `rng.permutation` may change with NumPy's version."""
    return rng.random(size).argsort(kind="stable")


@kernel
def stable_order(values: Floats) -> Integers:
    """Return the indices that sort the values. Of equal values, the earlier comes first.

    >>> stable_order(np.array([2.0, -1.0, 2.0, 0.0])).tolist()
    [1, 3, 0, 2]
    """
    size = len(values)
    keys, work = np.empty(size, np.uint64), np.empty(2 * size + 3 * 256, np.uint32)
    order, spare, places = work[:size], work[size : 2 * size], work[2 * size :]
    _write_keys(values, keys)
    for i in range(size):
        order[i] = i
    # The leading three bytes nearly always leave little to do. If not, sort by all eight.
    for first_byte in 5, 0, 3, 5:
        _sort_by_three_bytes(keys, first_byte, order, spare, places)
        order, spare = spare, order
        if first_byte == 5 and _finish(keys, order):
            break
    return order.astype(np.int64)


@lean_kernel
def _write_keys(values: Floats, keys: _Keys) -> None:
    """Write whole numbers that are in the same order as the values."""
    for i in range(len(values)):
        bits = np.float64(values[i] + 0.0).view(np.uint64)  # the sum turns -0 into 0
        keys[i] = ~bits if bits >= _SIGN else bits | _SIGN


@lean_kernel
def _sort_by_three_bytes(
    keys: _Keys, first_byte: int, order: _Places, out: _Places, places: _Places
) -> None:
    low, middle, high = places[:256], places[256:512], places[512:]
    for k in range(3 * 256):
        places[k] = 0
    for key in keys:
        low[_byte(key, first_byte)] += 1
        middle[_byte(key, first_byte + 1)] += 1
        high[_byte(key, first_byte + 2)] += 1
    a = b = c = 0
    for k in range(256):  # from the count of each value of a byte to its first place
        low[k], middle[k], high[k], a, b, c = a, b, c, a + low[k], b + middle[k], c + high[k]
    _deal(keys, first_byte, low, order, out)
    _deal(keys, first_byte + 1, middle, out, order)
    _deal(keys, first_byte + 2, high, order, out)


@lean_kernel
def _byte(key: np.uint64, byte: int) -> np.uint64:
    return key >> np.uint64(8 * byte) & np.uint64(255)


@lean_kernel
def _deal(keys: _Keys, byte: int, places: _Places, order: _Places, out: _Places) -> None:
    for i in order:
        value = _byte(keys[i], byte)
        place = places[value]
        out[place], places[value] = i, place + 1


@lean_kernel
def _finish(keys: _Keys, order: _Places) -> bool:
    """Sort by insertion, and tell whether that worked. Give up once it has taken many moves."""
    moves = 0
    for i in range(1, len(order)):
        entry, place = order[i], i
        while place and keys[order[np.uint64(place - 1)]] > keys[entry]:
            order[place] = order[place - 1]
            place -= 1
        order[np.uint64(place)] = entry
        moves += i - place
        if moves > 8 * len(order):
            return False
    return True
