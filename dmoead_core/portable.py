"""Powers, logarithms and sines that give the same bits on every platform.

IEEE 754 fixes the result of +, -, *, / and the square root, but not that of `**`, `exp` or `sin`,
which differ in the last digit between libraries and processors. One such digit changes which child
wins, and with it the rest of a run. These functions use the exact operations alone, and never a
fused multiply-add. Having no calls and no jumps, they also let the compiler vectorise a loop.

They work in Python and in kernels. The error of `power` is at most 1e-12 of its result, and that
of the others 3e-15.
"""

import math
from fractions import Fraction

import numpy as np

from .compiling import lean_kernel

# Each coefficient is worked out exactly and rounded once. Python's own `**` is not portable.
_LN2, _PI = Fraction("0.69314718055994530941723212"), Fraction("3.14159265358979323846264338")
LN2 = float(_LN2)
_LOG2_SERIES = tuple(float(2 / _LN2 / (2 * k + 1)) for k in range(1, 9))
_EXP2_SERIES = tuple(float(_LN2**k / math.factorial(k)) for k in range(1, 13))
_TAYLOR = [(-1) ** k * _PI ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(16)]
# sin(pi x) = 2 x + x (1/4 - x^2) * this series in x^2, a form that is exact at 0 and at 1/2.
_SIN_SERIES = tuple(float(-sum(c / 4**j for j, c in enumerate(_TAYLOR[k:]))) for k in range(1, 9))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = float(3 << 51)  # adding it rounds to a whole number, which lands in the lowest bits
_TWO_TO_64 = float(1 << 64)


@lean_kernel
def _series(c: tuple[float, ...], x: float) -> float:
    """Return c[0] + c[1] x + c[2] x^2 + ..., in fours of terms, which do not wait on each other."""
    square, total = x * x, 0.0
    for k in range(len(c) - 4, -1, -4):
        four = (c[k] + c[k + 1] * x) + (c[k + 2] + c[k + 3] * x) * square
        total = four + total * (square * square) if k < len(c) - 4 else four
    return total


@lean_kernel
def _log2_of_normal(x: float) -> float:
    # x = mantissa * 2 ** exponent with the mantissa near 1, where the series of atanh is quick.
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    first_terms = np.float64(np.int32(exponent)) + 2 / LN2 * s
    return first_terms + s * s * s * _series(_LOG2_SERIES, s * s)


@lean_kernel
def _exp2_to_normal(z: float) -> float:
    # 2 ** z = 2 ** whole * 2 ** fraction, and the first factor is made from its bits.
    shifted = z + _ROUNDER
    two_to_whole = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    fraction = z - (shifted - _ROUNDER)
    return two_to_whole * (1 + fraction * _series(_EXP2_SERIES, fraction))


@lean_kernel
def log2(x: float) -> float:
    """Return the logarithm of x to the base 2: minus infinity at 0, and NaN below it."""
    tiny = x < 1e-300  # the smallest numbers are stored in another way
    result = _log2_of_normal(x * _TWO_TO_64 if tiny else x) - (64.0 if tiny else 0.0)
    return result if 0 < x < np.inf else -np.inf if x == 0 else x if x > 0 else np.nan


@lean_kernel
def exp2(z: float) -> float:
    """Return 2 ** z."""
    shift, factor = (64.0, 1 / _TWO_TO_64) if z < -1000 else (-1.0, 2.0) if z > 1000 else (0.0, 1.0)
    return 0.0 if z < -1075 else np.inf if z >= 1024 else _exp2_to_normal(z + shift) * factor


@lean_kernel
def power(x: float, y: float) -> float:
    """Return x ** y, for x >= 0.

    >>> power(0.25, 0.5), power(0.0, 0.01), power(0.0, 0.0)
    (0.5, 0.0, 1.0)
    """
    result = exp2(y * log2(x))
    return 1.0 if x == 1 or y == 0 else x if y == 1 else result


@lean_kernel
def quick_power(x: float, y: float) -> float:
    """Return x ** y, for a finite x >= 0 and -1 <= y <= 1. An x under 1e-300 gives 0.

    This is `power` without the cases that crossover and mutation never meet.
    """
    result = _exp2_to_normal(y * _log2_of_normal(x))
    return result if x >= 1e-300 else 0.0


@lean_kernel
def is_small_order(y: float) -> bool:
    """Tell whether y is one of 0, 1, ..., 31, as eta + 1 usually is."""
    return y < 32 and y == np.floor(y)


@lean_kernel
def power_of_order(x: float, y: float, small: bool = False) -> float:
    """Return x ** y for y >= 0, by squaring if y `is_small_order`.

    A vectorised loop would work out both ways, unless it is told that y is `small`.
    """
    if not (small or is_small_order(y)):
        return power(x, y)
    result = 1.0
    for bit in range(5):
        result *= x if int(y) >> bit & 1 else 1.0
        x *= x
    return result


@lean_kernel
def _half_wave(x: float, half_turns: float) -> float:
    """Return sin(pi (x + half_turns)), for x within 1/2 of 0 and a whole number of half turns."""
    sign = 1 - 2 * (half_turns - 2 * np.floor(0.5 * half_turns))
    return sign * (2 * x + x * (0.25 - x * x) * _series(_SIN_SERIES, x * x)) + 0.0  # never -0


@lean_kernel
def sin_pi(x: float) -> float:
    """Return sin(pi x). Taking whole turns off x is exact, which it would not be for pi x.

    >>> sin_pi(0.5), sin_pi(1.0), sin_pi(1e9 + 1.5)
    (1.0, 0.0, -1.0)
    """
    return _half_wave(x - np.rint(x), np.rint(x))


@lean_kernel
def cos_pi(x: float) -> float:
    """Return cos(pi x)."""
    return _half_wave(0.5 - abs(x - np.rint(x)), np.rint(x))


@lean_kernel
def clamp(x: float, lower: float, upper: float) -> float:
    """Return x within its bounds. At a bound of zero, `min` and `max` leave the sign open."""
    return lower if x <= lower else upper if x >= upper else x
