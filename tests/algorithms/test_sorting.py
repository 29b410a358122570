"""The kernel's sort against NumPy's stable one."""

import numpy as np
import pytest

from dmoead_core.algorithms.sorting import random_order, stable_order


@pytest.mark.parametrize("size", [0, 1, 2, 17, 300, 5000])
def test_the_order_is_that_of_a_stable_sort(size):
    rng = np.random.default_rng(size)
    for values in (
        rng.normal(size=size),
        rng.choice([-np.inf, -1.0, -0.0, 0.0, 5e-324, 1.0, np.inf], size),
        1 + rng.integers(99, size=size) * 2.0**-52,  # alike in all their leading bytes
        1 + 2 ** rng.uniform(-52, 0, size),
        -np.arange(size) * 1e-9 - 1,
    ):
        assert np.array_equal(stable_order(values), np.argsort(values, kind="stable"))


def test_every_order_is_equally_likely():
    rng = np.random.default_rng(0)
    counts = np.unique([random_order(rng, 3) for _ in range(6000)], axis=0, return_counts=True)[1]
    np.testing.assert_allclose(counts, [1000] * 6, atol=150)
