"""threshold="auto" under noise. Run this file to print its rates of false alarms and misses."""

import warnings

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
pytestmark = pytest.mark.filterwarnings("ignore:.*count as worst")
FDA1 = dm.get_problem("FDA1")


def relative(F, t, rng):
    return F * rng.normal(1, 0.01, F.shape)


NOISES = {
    "multiplicative": relative,
    "additive": lambda F, t, rng: F + rng.normal(0, 0.01, F.shape),
    "offset": lambda F, t, rng: F + rng.normal(1e6, 0.01, F.shape),
    "equality": relative,
    "shared": lambda F, t, rng: F + rng.normal(0, 0.01),
    "heavy tails": lambda F, t, rng: F + 0.01 * rng.standard_t(3, F.shape) / np.sqrt(3),
    "failures": lambda F, t, rng: np.where(
        rng.random((len(F), 1)) < 0.2, np.nan, relative(F, t, rng)
    ),
}


def noisy_fda1(noise, seed=0):
    rng = np.random.default_rng(seed)

    def objectives(X, t):
        g = 1 + ((X[:, 1:] - np.sin(np.pi * t / 2)) ** 2).sum(axis=1)
        return NOISES[noise](np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)]), t, rng)

    def equality(X, t):
        return rng.normal(X[:, 1] - X[:, 2], 0.01)

    constraint = {"equality": equality, "tolerance": 0.05} if noise == "equality" else {}
    return dm.Problem(objectives, FDA1.lower, FDA1.upper, vectorized=True, **constraint)


def alarms(problem, algorithm, times, seed=0):
    tracker, raised = dm.Tracker(problem, algorithm, seed), []
    for t in times:
        tracker.step(t)
        raised.append(tracker.change_detected)
    return np.array(raised)


def rates(noise, algorithm, changes, tau_t, seed=0):
    """Return false alarms a generation, and the share of changes found within two."""
    times = np.arange((changes + 1) * tau_t) // tau_t / 5
    raised = alarms(noisy_fda1(noise, seed), algorithm, times, seed).reshape(-1, tau_t)
    found = raised[1:, :2].any(axis=1).sum()
    return (raised.sum() - found) / (raised.size - 1 - found), found / changes


@pytest.mark.parametrize(
    ("noise", "algorithm"),
    [
        (noise, algorithm)
        for noise in NOISES
        for algorithm in (ALGORITHMS if noise in ("multiplicative", "additive") else ["dMOEAD-M"])
    ],
)
def test_few_false_alarms_and_few_misses(noise, algorithm):
    detector = ALGORITHMS[algorithm](threshold="auto")
    runs = [rates(noise, detector, 30, tau_t=10, seed=seed) for seed in range(3)]
    false_alarms, found = np.median(runs, axis=0)
    assert false_alarms <= 0.02
    assert found >= (0.9 if algorithm == "dMOEAD-M+" else 0.95)


def test_eq_6_misses_changes_on_an_offset_and_cries_wolf_at_an_equality():
    assert rates("offset", dm.DMOEADM(threshold=0.002), 10, tau_t=5) == (0, 0)
    assert rates("equality", dm.DMOEADM(threshold=0.1), 10, tau_t=5)[0] > 0.9


@every_algorithm
@pytest.mark.parametrize("role", ["objectives", "inequality", "equality"])
def test_without_noise_it_sees_a_part_in_a_trillion_and_nothing_else(algorithm, role):
    functions = {"objectives": lambda x, t: x, role: lambda x, t: np.sin(x) + 1e9 + 1e-3 * t}
    problem = dm.Problem(lower=[0, 0], upper=[1, 1], **functions)
    raised = alarms(problem, algorithm(pop_size=8, threshold="auto"), [0, 0, 0, 1, 1, 1, 2])
    assert np.flatnonzero(raised).tolist() == [3, 6]


def test_noise_on_a_vanishing_value_is_no_change():
    rng = np.random.default_rng(0)
    problem = dm.Problem(lambda x, t: x * rng.normal([1e-170, 1], [1e-172, 0.01]), [1, 1], [2, 2])
    assert alarms(problem, dm.DMOEADM(pop_size=8, threshold="auto"), [0] * 50).sum() <= 1


def test_sentinels_that_stop_being_computable_are_a_change():
    problem = dm.Problem(lambda x, t: x * (np.nan if t and x[0] < 0.9 else 1), [0, 0], [1, 1])
    raised = alarms(problem, dm.DNSGA2(pop_size=30, threshold="auto"), [0, 0] + [1] * 30)
    assert raised[:3].tolist() == [False, False, True]
    assert raised.sum() <= 2  # once more, if no member was left that could serve as a sentinel


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("noise, algorithm: false alarms, changes found (5 runs of 100 changes, tau_t = 25)")
    for noise in NOISES:
        for name, algorithm in ALGORITHMS.items():
            runs = [rates(noise, algorithm(threshold="auto"), 100, 25, seed) for seed in range(5)]
            print("{}, {}: {:.2%}, {:.1%}".format(noise, name, *np.mean(runs, axis=0)), flush=True)
