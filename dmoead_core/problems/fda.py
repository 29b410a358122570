"""The FDA problems of Farina, Deb and Amato, in the versions of the paper's Table 1.

`sin_pi(x)` is sin(pi x), and `power(x, y)` is x ** y, in forms that round alike on every platform.
"""

from math import pi, sqrt

import numpy as np

from ..checks import Floats
from ..compiling import lean_kernel
from ..portable import cos_pi, exp2, power, sin_pi
from .base import Benchmark, powers, squared_distance, unit_grid, unit_octant


class FDA1(Benchmark):
    """The Pareto set swings with G(t) under a front that stands still."""

    name, default_n_var, moves, hv_reference = "FDA1", 20, "set", (2.0, 2.0)
    formulas = (
        r"f_1 = x_1,\ f_2 = g\,(1 - \sqrt{f_1/g})",
        r"g = 1 + \sum_{i \geq 2} (x_i - G)^2",
        r"G = \sin(0.5 \pi t)",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G."""
        return (sin_pi(0.5 * t),)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        g = 1 + squared_distance(x[1:], drivers[0])
        f[0] = x[0]
        f[1] = g * (1 - sqrt(f[0] / g))

    def _set(self, G: float) -> Floats:
        return self._points(unit_grid(), G)

    def _front(self, G: float) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, 1 - np.sqrt(f1)])


class FDA2new(Benchmark):
    """The front bends between convex and concave, and x_7 onwards follow H(t) / 4."""

    name, default_n_var, moves, hv_reference = "FDA2new", 20, "set and front", (2.0, 2.0)
    min_n_var = 7
    formulas = (
        r"f_1 = x_1,\ f_2 = g\,(1 - (f_1/g)^{2^E})",
        r"g = 1 + \sum_{i=2}^{6} x_i^2,\ E = H + \sum_{i \geq 7} (x_i - H/4)^2",
        r"H = 2 \sin(0.5 \pi (t - 1))",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return H."""
        return (2 * sin_pi(0.5 * (t - 1)),)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        H = drivers[0]
        g = 1 + squared_distance(x[1:6], 0.0)
        exponent = exp2(H + squared_distance(x[6:], H / 4))
        f[0] = x[0]
        f[1] = g * (1 - power(f[0] / g, exponent))

    def _set(self, H: float) -> Floats:
        X = self._points(unit_grid(), H / 4)
        X[:, 1:6] = 0
        return X

    def _front(self, H: float) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, 1 - powers(f1, exp2(H))])


class FDA3mod(Benchmark):
    """The front rises and falls with G(t), and F(t) crowds the solutions towards either end."""

    name, default_n_var, moves, hv_reference = "FDA3mod", 30, "set and front", (2.0, 2.0)
    formulas = (
        r"f_1 = x_1^F,\ f_2 = g\,(1 - \sqrt{f_1/g})",
        r"g = 1 + G + \sum_{i \geq 2} (x_i - G)^2",
        r"G = \vert\sin(0.5 \pi t)\vert,\ F = 10^{2 \sin(0.5 \pi t)}",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G and F."""
        wave = sin_pi(0.5 * t)
        return abs(wave), power(10.0, 2 * wave)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        G, F = drivers[0], drivers[1]
        g = 1 + G + squared_distance(x[1:], G)
        f[0] = power(x[0], F)
        f[1] = g * (1 - sqrt(f[0] / g))

    def _set(self, G: float, F: float) -> Floats:
        return self._points(unit_grid() ** (1 / F), G)

    def _front(self, G: float, F: float) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, (1 + G) * (1 - np.sqrt(f1 / (1 + G)))])


@lean_kernel
def _on_sphere(radius: float, y1: float, y2: float, f: Floats) -> None:
    f[0] = radius * cos_pi(0.5 * y1) * cos_pi(0.5 * y2)
    f[1] = radius * cos_pi(0.5 * y1) * sin_pi(0.5 * y2)
    f[2] = radius * sin_pi(0.5 * y1)


def _octant_angles() -> Floats:
    f1, f2, f3 = unit_octant().T
    return np.column_stack([np.arcsin(f3), np.arctan2(f2, f1)]) / (0.5 * pi)


class FDA4(Benchmark):
    """Three objectives: the set moves with G(t) under a fixed eighth of the unit sphere."""

    name, default_n_var, moves, hv_reference = "FDA4", 12, "set", (2.0, 2.0, 2.0)
    n_obj, min_n_var, box = 3, 3, ((0, 1),)
    formulas = (
        r"f = (1 + g)\,(c_1 c_2,\ c_1 s_2,\ s_1)",
        r"c_i = \cos(0.5 \pi x_i),\ s_i = \sin(0.5 \pi x_i)",
        r"g = \sum_{i \geq 3} (x_i - G)^2,\ G = \vert\sin(0.5 \pi t)\vert",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G."""
        return (abs(sin_pi(0.5 * t)),)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        _on_sphere(1 + squared_distance(x[2:], drivers[0]), x[0], x[1], f)

    def _set(self, G: float) -> Floats:
        return self._points(_octant_angles(), G)

    def _front(self, G: float) -> Floats:
        return unit_octant().copy()


class FDA5(Benchmark):
    """Three objectives: the sphere's radius is 1 + G(t), and F(t) crowds solutions to a corner."""

    name, default_n_var, moves, hv_reference = "FDA5", 12, "set and front", (2.0, 2.0, 2.0)
    n_obj, min_n_var, box = 3, 3, ((0, 1),)
    formulas = (
        r"f = (1 + g)\,(c_1 c_2,\ c_1 s_2,\ s_1)",
        r"c_i = \cos(0.5 \pi x_i^F),\ s_i = \sin(0.5 \pi x_i^F)",
        r"g = G + \sum_{i \geq 3} (x_i - G)^2",
        r"G = \vert\sin(0.5 \pi t)\vert,\ F = 1 + 100 \sin^4(0.5 \pi t)",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G and F."""
        wave = sin_pi(0.5 * t)
        return abs(wave), 1 + 100 * power(abs(wave), 4.0)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        G, F = drivers[0], drivers[1]
        _on_sphere(1 + G + squared_distance(x[2:], G), power(x[0], F), power(x[1], F), f)

    def _set(self, G: float, F: float) -> Floats:
        return self._points(_octant_angles() ** (1 / F), G)

    def _front(self, G: float, F: float) -> Floats:
        return (1 + G) * unit_octant()
