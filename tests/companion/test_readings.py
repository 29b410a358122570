"""A reading changes what it says, and nothing else."""

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.companion import paper, readings, tables, timing
from dmoead_core.companion.experiment import Experiment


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


def test_a_study_runs_the_changed_algorithm_and_keeps_periods_for_the_last_setting(tmp_path):
    changed = dm.DMOEADM(initial_ideal=0)
    reading = readings.Reading("mine", [changed], ["dMOP2"], runs=1)
    runs = readings.study(Experiment(store=tmp_path, jobs=1), [reading])
    assert list(zip(runs["tau_t"], runs["n_t"], strict=True)) == paper.SETTINGS["dMOP2"]
    assert list(runs["first"].notna()) == [False, False, True]
    assert runs["rgd_mean"][0] == pytest.approx(dm.track("dMOP2", changed, 5, 10).rgd.mean())


def test_a_time_factor_is_the_least_changed_time_over_the_least_default_one(monkeypatch):
    seconds = iter([2, 9, 4, 3])  # default and changed, in turns
    monkeypatch.setattr(timing, "time_run", lambda *_, **__: timing.Cost(next(seconds), 0))
    reading = readings.Reading("mine", [dm.DNSGA2(tournament="rank")], ["FDA4"])
    factors = readings.time_factors(2, [reading])
    assert factors.to_numpy().tolist() == [["mine", "FDA4", "DNSGA-II", 1.5]]


def test_the_combination_takes_each_entry_from_the_one_study_that_fits_it():
    changed, overlap = readings.planned(2), readings.planned(2, [readings.TOGETHER])
    sources = [rows.assign(source=rows["reading"]) for rows in (changed, overlap)]
    runs = readings.together(*sources)
    assert not runs.duplicated([*tables.ENTRY, "seed"]).any()
    source = runs.groupby(["problem", "algorithm"])["source"].first()
    assert source["FDA3mod", "dMOEAD-M"] == readings.TOGETHER.label
    assert source["FDA3mod", "ICADMO"] == "FDA3mod's front even in x1"
    assert source["FDA4", "DNSGA-II-CVM"] == "CVM retrieves five"
    assert source["FDA4", "dMOEAD-M"] == readings.ORIGIN.label
    assert len(source) == 8 + 3 + 2
