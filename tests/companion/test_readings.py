"""A reading changes what it says, and nothing else."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.companion import paper, readings, record, tables


def test_the_other_front_scores_the_same_run_at_evenly_spaced_x1():
    usual, other = dm.get_problem("FDA3mod"), readings.FDA3modEvenInX1()
    X = usual.pareto_set(2.6)
    X[:, 0] = np.linspace(0, 1, len(X))
    np.testing.assert_allclose(other.pareto_front(2.6), usual.evaluate(X, 2.6), atol=1e-12)
    first, second = (dm.track(each, "dMOEAD-M", 5, 2, changes=3) for each in (usual, other))
    np.testing.assert_array_equal(first.F, second.F)
    assert first.rgd[1] != second.rgd[1]


@pytest.mark.parametrize("algorithm", [dm.DMOEADM(pool_size=100), dm.DNSGA2CVM(pool_size=5)])
def test_the_pools_touch_only_three_objectives(algorithm):
    def same(problem):
        runs = [dm.track(problem, each, 2, 5, changes=15) for each in (algorithm, algorithm.name)]
        return np.array_equal(runs[0].F, runs[1].F)

    assert same("dMOP2")
    assert not same("FDA4")


def test_a_reading_lists_the_changed_algorithm_at_each_setting_or_the_last():
    changed = dm.DMOEADM(initial_ideal=0)
    reading = readings.Reading("mine", [changed], ["dMOP2"], runs=1)
    labels, listed = readings.list_changed([reading], runs=30)
    assert labels == ["mine"] * 3
    assert [(run.tau_t, run.n_t) for run in listed] == paper.SETTINGS["dMOP2"]
    assert all(run.algorithm is changed for run in listed)
    (last,) = readings.list_changed([reading], 30, last_only=True)[1]
    assert (last.tau_t, last.n_t) == paper.SETTINGS["dMOP2"][-1]


def test_the_combination_takes_each_entry_from_the_one_study_that_fits_it():
    labels, listed = readings.list_changed([*readings.READINGS, readings.TOGETHER], runs=2)
    runs = readings.together(record.listing(listed).assign(reading=labels, source=labels))
    assert not runs.duplicated([*tables.ENTRY, "seed"]).any()
    source = runs.groupby(["problem", "algorithm"])["source"].first()
    assert source["FDA3mod", "dMOEAD-M"] == readings.TOGETHER.label
    assert source["FDA3mod", "ICADMO"] == "FDA3mod's front even in x1"
    assert source["FDA4", "DNSGA-II-CVM"] == "CVM retrieves five"
    assert source["FDA4", "dMOEAD-M"] == readings.ORIGIN.label
    assert len(source) == 8 + 3 + 2
