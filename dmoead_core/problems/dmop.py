"""The dMOP problems of Goh and Tan, as in the paper's Table 1."""

import copy
from math import sqrt

import numpy as np

from .. import checks
from ..checks import Floats
from ..compiling import lean_kernel
from ..portable import power, sin_pi
from .base import Benchmark, powers, squared_distance, unit_grid


@lean_kernel
def _power_front(f1: float, g: float, H: float, f: Floats) -> None:
    f[0] = f1
    f[1] = g * (1 - power(f1 / g, H))


class DMOP1(Benchmark):
    """The front bends with H(t) over a Pareto set that stands still."""

    name, default_n_var, moves, hv_reference = "dMOP1", 10, "front", (2.0, 2.0)
    box = ((0, 1),)
    formulas = (
        r"f_1 = x_1,\ f_2 = g\,(1 - (f_1/g)^H)",
        r"g = 1 + 9 \sum_{i \geq 2} x_i^2",
        r"H = 0.75 \sin(0.5 \pi t) + 1.25",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return H."""
        return (0.75 * sin_pi(0.5 * t) + 1.25,)

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        _power_front(x[0], 1 + 9 * squared_distance(x[1:], 0.0), drivers[0], f)

    def _set(self, H: float) -> Floats:
        return self._points(unit_grid(), 0.0)

    def _front(self, H: float) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, 1 - powers(f1, H)])


class DMOP2(Benchmark):
    """The set of FDA1 under the front of dMOP1."""

    name, default_n_var, moves, hv_reference = "dMOP2", 10, "set and front", (2.0, 2.0)
    formulas = (
        r"f_1 = x_1,\ f_2 = g\,(1 - (f_1/g)^H)",
        r"g = 1 + \sum_{i \geq 2} (x_i - G)^2",
        r"G = \sin(0.5 \pi t),\ H = 0.75 \sin(0.5 \pi t) + 1.25",
    )

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G and H."""
        G = sin_pi(0.5 * t)
        return G, 0.75 * G + 1.25

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        _power_front(x[0], 1 + squared_distance(x[1:], drivers[0]), drivers[1], f)

    def _set(self, G: float, H: float) -> Floats:
        return self._points(unit_grid(), G)

    def _front(self, G: float, H: float) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, 1 - powers(f1, H)])


class DMOP3(Benchmark):
    """FDA1 with the variable x_r that spreads the front drawn anew in each environment.

    r depends on the seed and t alone, so all algorithms meet the same draws. With `seed=None`
    a run lends its own seed, and outside a run the seed is 0.

    When G < 0 and x_r is not x_1, then x_1 cannot reach G. `pareto_set` keeps x_1 at its bound,
    while `pareto_front` stays the paper's nominal front, which is then out of reach.
    """

    name, default_n_var, moves, hv_reference = "dMOP3", 20, "set", (2.0, 2.0)
    formulas = (
        r"f_1 = \vert x_r \vert,\ f_2 = g\,(1 - \sqrt{f_1/g})",
        r"g = 1 + \sum_{i \neq r} (x_i - G)^2",
        r"G = \sin(0.5 \pi t),\ r \sim U\{1, \ldots, n\}",
    )

    def __init__(self, n_var: int | None = None, seed: int | None = None) -> None:
        super().__init__(n_var)
        self.seed = None if seed is None else checks.whole_number("seed", seed, minimum=0)

    def for_run(self, seed: int) -> "DMOP3":
        """Return the problem with the run's seed, unless it has one of its own."""
        seeded = copy.copy(self)
        seeded.seed = seed if self.seed is None else self.seed
        return seeded

    def drivers(self, t: float) -> tuple[float, ...]:
        """Return G and r, which counts from 0."""
        moment = int(np.float64(round(t, 9) + 0.0).view(np.uint64))  # 3 * 0.2 is the same as 0.6
        stream = np.random.SeedSequence(self.seed or 0, spawn_key=(moment,))
        return sin_pi(0.5 * t), int(stream.generate_state(1, np.uint64)[0]) % self.n_var

    @staticmethod
    def objectives(x: Floats, drivers: Floats, f: Floats) -> None:
        G, r = drivers[0], int(drivers[1])
        g = 1 + squared_distance(x[:r], G) + squared_distance(x[r + 1 :], G)
        f[0] = abs(x[r])
        f[1] = g * (1 - sqrt(f[0] / g))

    def _set(self, G: float, r: int) -> Floats:
        X = self._points(np.full_like(unit_grid(), max(G, 0.0)), G)
        X[:, r] = unit_grid()
        return X

    def _front(self, G: float, r: int) -> Floats:
        f1 = unit_grid()
        return np.column_stack([f1, 1 - np.sqrt(f1)])
