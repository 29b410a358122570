"""The random generators that a user's function may draw from without being handed one."""

# ruff: noqa: NPY002

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiling import kernel

_SEEDING = threading.RLock()


@contextlib.contextmanager
def global_generators_seeded(seed: int) -> Iterator[None]:
    """Seed those of NumPy, Python and numba, and put them back afterwards."""
    word = int(np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(1)[0])
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()
    np.random.seed(word)
    random.seed(word)
    compiled_state = _seed_compiled_generators(word)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        _seed_compiled_generators(compiled_state)


@contextlib.contextmanager
def repeatable(seed: int = 0) -> Iterator[None]:
    """Seed those, and `default_rng()` too: pymoo calls it in places that no seed reaches."""
    with _SEEDING, global_generators_seeded(seed):
        make, thread = np.random.default_rng, threading.get_ident()
        seeds = make(seed)

        def seeded(seed: Any = None) -> np.random.Generator:
            ours = seed is None and threading.get_ident() == thread
            return make(seeds.integers(2**63) if ours else seed)

        np.random.default_rng = seeded
        try:
            yield
        finally:
            np.random.default_rng = make


@kernel
def _seed_compiled_generators(word: int) -> int:
    """numba has its own, whose state cannot be read: return a seed drawn from the old state."""
    drawn = np.random.randint(0, 2**31)
    np.random.seed(word)
    random.seed(word ^ 1)
    return drawn
