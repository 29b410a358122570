"""The portable arithmetic against `math`, and the runs that rest on it against their digests."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import short_runs

import dmoead_core as dm
from dmoead_core import portable
from dmoead_core.companion import paper

LEAST, GREATEST = 5e-324, 1.7976931348623157e308
RNG = np.random.default_rng(0)
ALL_SIZES = [LEAST, 1e-310, 1e-300, 0.5, 1.0, 2.0, GREATEST, *2 ** RNG.uniform(-1074, 1023, 2000)]
SHARES = [1e-17, 1 - 2**-53, 1 + 2**-52, math.sqrt(0.5), *RNG.random(2000)]


def near(expected, error):
    return pytest.approx(expected, rel=error, abs=LEAST)


def test_log2():
    for x in ALL_SIZES + SHARES:
        assert portable.log2(x) == near(math.log2(x), 3e-15)
    assert [portable.log2(2.0**k) for k in range(-1074, 1024)] == list(range(-1074, 1024))
    assert (portable.log2(0.0), portable.log2(math.inf)) == (-math.inf, math.inf)
    assert np.isnan([portable.log2(-1.0), portable.log2(math.nan)]).all()


def test_exp2():
    for z in *np.linspace(-1080, 1023.99, 4001), *np.linspace(-1, 1, 1001):
        assert portable.exp2(z) == near(2.0 ** float(z), 3e-15)
    assert all(portable.exp2(float(k)) == 2.0**k for k in range(-1074, 1024))
    assert [portable.exp2(z) for z in (-math.inf, 1024.0, math.inf)] == [0, math.inf, math.inf]
    assert math.isnan(portable.exp2(math.nan))


@pytest.mark.parametrize("y", [0.0, 1e-9, 0.01, 0.5, 1.0, 2.0, 11.0, 101.0, 1001.0, 2.0**40, 1e300])
def test_power(y):
    for x in [0.0, *(x for x in ALL_SIZES + SHARES if x <= 1)]:
        assert portable.power(x, y) == near(x**y, 1e-12)
        assert portable.power_of_order(x, y) == near(x**y, 1e-12)
        assert portable.power(x, y) <= 1


def test_power_at_its_ends():
    assert [portable.power(x, math.inf) for x in (0.0, 0.5, 1.0, 2.0)] == [0, 0, 1, math.inf]
    assert portable.power(0.0, -1.0) == math.inf
    assert math.isnan(portable.power(-0.5, 0.5))
    for y in np.linspace(-2, 2, 401):
        assert portable.power(10.0, y) == near(10**y, 1e-12)
    assert [portable.power_of_order(2.0, float(k)) for k in range(40)] == [2**k for k in range(40)]


@pytest.mark.parametrize("y", [-1, -1 / 11, 1 / 1001, 1 / 21, 1])
def test_quick_power(y):
    for x in (x for x in ALL_SIZES + SHARES if 1e-300 <= x <= 2):
        assert portable.quick_power(x, float(y)) == near(x**y, 1e-12)
    assert portable.quick_power(0.0, abs(float(y))) == 0


def test_sines():
    for x in *np.linspace(-4, 4, 4001), *np.geomspace(1, 1e300, 500), *np.geomspace(1, 1e7, 500):
        angle = math.pi * float((Fraction(x) + 1) % 2 - 1)
        for ours, theirs in (portable.sin_pi, math.sin), (portable.cos_pi, math.cos):
            assert ours(x) == pytest.approx(theirs(angle), rel=0, abs=3e-15)
    for x in np.geomspace(1e-300, 0.5, 500):
        assert portable.sin_pi(x) == near(math.sin(math.pi * x), 3e-15)
        assert 0 <= portable.cos_pi(x) <= 1
    quarters = np.arange(-4, 5) / 2
    assert [portable.sin_pi(x) for x in quarters] == [0, 1, 0, -1, 0, 1, 0, -1, 0]
    assert [portable.cos_pi(x) for x in quarters] == [1, 0, -1, 0, 1, 0, -1, 0, 1]


def test_a_bound_of_zero_has_one_sign():
    assert math.copysign(1, portable.clamp(-0.0, 0.0, 1.0)) == 1


def test_short_runs_have_the_shipped_bits_and_scores():
    shipped = Path(short_runs.__file__).with_suffix(".txt").read_text("utf-8").splitlines()
    assert list(short_runs.lines()) == shipped


@pytest.mark.parametrize("algorithm", [*paper.ALGORITHMS, dm.DNSGA2CVM(retrieval="random")])
def test_a_run_asks_numpy_for_uniform_numbers_alone(algorithm):
    class OnlyUniform:
        random = np.random.default_rng(0).random

    tracker = dm.Tracker("FDA1", algorithm)
    tracker._rng = OnlyUniform()
    for t in range(4):
        tracker.step(t)
    assert tracker.change_detected
