"""Compile the kernels ahead of work that needs them all, such as a reproduction or the tests."""

import contextlib
import sys

import numpy as np

from ..catalogue import ALGORITHMS, PROBLEMS
from ..compiling import CACHE_FOLDER
from ..custom.problem import Problem
from .scored_run import track
from .tracker import Tracker


def compile_kernels() -> None:
    """Fill the kernel cache, with one line on stderr. Returns at once if it is full."""
    if CACHE_FOLDER is None or (CACHE_FOLDER / "complete").exists():
        return
    print("Compiling all the kernels, which takes about a minute.", file=sys.stderr)
    for benchmark in PROBLEMS.values():
        problem = benchmark()
        problem.evaluate(problem.lower, 0.0)
    track("dMOP2", tau_t=1, changes=1, progress=False)  # for the scores
    # A Python function reaches the inner kernels one by one, a batch function through others.
    plain = Problem(lambda x, t: x + t, [0, 0], [1, 1])
    batch = Problem(lambda X, t: np.add(X, t), [0, 0], [1, 1], vectorized=True)
    balanced = Problem(lambda x, t: x + t, [0, 0], [1, 1], equality=lambda x, t: x.sum() - 1)
    for algorithm in ALGORITHMS:
        for case in (PROBLEMS["FDA1"](n_var=4), PROBLEMS["FDA4"](), plain, batch, balanced):
            tracker = Tracker(case, algorithm)
            for t in (0.0, 1.0, 2.0):
                tracker.step(t)
    with contextlib.suppress(OSError):  # no room
        (CACHE_FOLDER / "complete").touch()
