"""Small problems whose change or front is irregular, for notebook 42. Not from the paper.

Each has two objectives and a known front. They are run by the protocol of `df_protocol`.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..checks import Floats
from ..custom.problem import Problem

_Function = Callable[[Floats, float], Floats]
_ALONG = np.linspace(0, 1, 500)
_STAIR = 0.05  # the width of a step
_TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 9)))[0]  # a random rotation


@functools.lru_cache(maxsize=256)
def _drawn(t: float, count: int) -> Floats:
    """Return numbers in [0, 1) that depend on t alone, and are unrelated from one t to the next."""
    return np.random.default_rng(round(1000 * t)).random(count)


def _distance(X: Floats, best: Floats | float) -> Floats:
    """Return g: 1 where all variables but the first are at their best, and more elsewhere."""
    return np.asarray(1 + np.square(X[:, 1:] - best).sum(axis=1))


def _jumps(X: Floats, t: float) -> Floats:
    g, position = _distance(X, _drawn(t, 9)), 4.0 ** (2 * X[:, 0] - 1)
    return np.column_stack([g * position, g / position])


def _hyperbola(t: float) -> Floats:
    return 4.0 ** np.column_stack([2 * _ALONG - 1, 1 - 2 * _ALONG])


def _leaps(X: Floats, t: float) -> Floats:
    left, height = 4 * _drawn(t, 2)
    position = X[:, 0] - left
    errors = np.square(X[:, 1:] - height - abs(position)[:, None] ** np.linspace(1, 2, 15))
    first, second = errors[:, ::2].sum(axis=1), errors[:, 1::2].sum(axis=1)
    return np.column_stack([abs(position) + first, abs(position - 1) + second])


def _line(t: float) -> Floats:
    return np.column_stack([_ALONG, 1 - _ALONG])


def _behind_wall(X: Floats, t: float) -> Floats:
    return _distance(X, 0.4)[:, None] * np.column_stack([X[:, 0], 1 - X[:, 0]])


def _wall_radius(t: float) -> float:
    return float(1.4 + 0.4 * np.sin(2 * t))


def _wall(X: Floats, t: float) -> Floats:
    return np.asarray(_wall_radius(t) - np.linalg.norm(_behind_wall(X, t), axis=1))


def _quarter_circle(t: float) -> Floats:
    angle = _ALONG * np.pi / 2
    return _wall_radius(t) * np.column_stack([np.cos(angle), np.sin(angle)])


def _tail(X: Floats, t: float) -> Floats:
    g = _distance(X, 0.5 + 0.1 * np.sin(t))
    return np.column_stack([X[:, 0], g * 0.02 / (X[:, 0] + 0.02)])


def _two_tails(t: float) -> Floats:
    """Sample the upright tail evenly in f2, and the level one in f1. They meet at the knee."""
    from_knee = np.linspace(0.1318, 1, 250)
    f1 = np.concatenate([0.02 / from_knee - 0.02, from_knee])
    return np.column_stack([f1, 0.02 / (f1 + 0.02)])


def _stairs(X: Floats, t: float) -> Floats:
    steps = np.floor(abs(X[:, 1:] - _drawn(t, 9)) / _STAIR)
    g = 1 + np.square(_STAIR * steps).sum(axis=1)
    position = 4.0 ** (2 * X[:, 0] - 1)
    return np.column_stack([g * position, g / position])


def _gliding(X: Floats, t: float) -> Floats:
    """Return how far each variable but the first is from a best value that glides to and fro."""
    return X[:, 1:] - 0.5 - 0.3 * np.sin(1.5 * t + np.arange(1, X.shape[1]))


def _wide(X: Floats, t: float) -> Floats:
    g = 1 + np.square(_gliding(X, t)).sum(axis=1)
    return np.column_stack([X[:, 0], g - X[:, 0]])


def _ripples(X: Floats, t: float) -> Floats:
    turned = 10 * _gliding(X, t) @ _TURN
    g = 1 + (turned**2 / 20 + np.sin(np.pi * turned) ** 2).sum(axis=1)
    return np.column_stack([X[:, 0], g - np.sqrt(g * X[:, 0])])


def _convex(t: float) -> Floats:
    return np.column_stack([_ALONG**2, 1 - _ALONG])


def _in_a_box(
    objectives: _Function,
    front: Callable[[float], Floats],
    n_var: int = 10,
    side: float = 1,
    inequality: _Function | None = None,
) -> Problem:
    lower, upper = np.zeros(n_var), np.full(n_var, side)
    return Problem(objectives, lower, upper, inequality=inequality, front=front, vectorized=True)


PROBLEMS = {
    # The best values of nine variables are drawn anew at each change.
    "jumps": _in_a_box(_jumps, _hyperbola),
    # A curved Pareto set leaps about a wide box.
    "leaps": _in_a_box(_leaps, _line, n_var=16, side=5),
    # Only a constraint moves, and the whole front lies on it.
    "wall": _in_a_box(_behind_wall, _quarter_circle, inequality=_wall),
    # The front is a sharp knee between two long, flat tails.
    "tail": _in_a_box(_tail, _two_tails),
}
# "jumps" in flat steps, so that no slope leads to the front.
STAIRS = _in_a_box(_stairs, _hyperbola)
# A smooth bowl in 200 variables, and a bowl with many local minima that lie off the axes.
WIDE, RIPPLES = _in_a_box(_wide, _line, n_var=200), _in_a_box(_ripples, _convex)
