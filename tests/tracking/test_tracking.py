"""A run's clock, its books and its seed."""

import subprocess
import sys

import numba
import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS
from dmoead_core.companion import paper
from dmoead_core.tracking import progress


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_track_is_a_loop_over_the_tracker(algorithm):
    run = dm.track("dmop3", algorithm.upper(), tau_t=25, n_t=5, changes=3, seed=4)
    tracker = dm.Tracker("dMOP3", algorithm, seed=4)
    for tau in range(75):
        tracker.step(tau // 25 / 5)
    assert np.array_equal(run.X[-1], tracker.X)
    assert run.evaluations == tracker.evaluations
    assert run.detections.tolist() == [0, 1, 1]
    front = run.problem.pareto_front(0.4)
    assert (run.rgd[2], run.hvr[2]) == (dm.rgd(run.F[2], front), dm.hvr(run.F[2], front, 2))
    other = dm.track("dMOP3", algorithm, changes=3, seed=5)
    assert not np.array_equal(run.X, other.X)


@pytest.mark.parametrize(
    ("algorithm", "children", "pool"),
    list(zip(paper.ALGORITHMS, [100, 100, 500, 100], [0, 0, 0, 5 + 10], strict=True)),
)
def test_every_evaluation_is_counted(algorithm, children, pool):
    run = dm.track("FDA1", algorithm, tau_t=4, changes=3)
    first, detection, members_again = 100, 11 * 5, 2 * 100
    assert run.evaluations == first + 12 * children + detection + members_again + pool
    assert run.to_frame()["evaluations"].sum() == run.evaluations


def test_warmup_is_the_length_of_the_first_environment():
    run = dm.track("FDA1", "DNSGA-II", tau_t=10, n_t=10, changes=2, warmup=50)
    assert run.spent.tolist() == [100 + 50 * 105 - 5, 100 + 10 * 105]


def test_import_loads_no_plotting_or_notebook_library():
    code = "import sys, dmoead_core; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "seaborn", "IPython", "ipywidgets", "papermill", "pymoo"} & set(
        loaded
    )


@pytest.mark.parametrize("name", ["FDA1", "dMOP3"])
@pytest.mark.parametrize("in_place", [True, False])
def test_bounds_edited_on_a_live_tracker_are_refused_and_nothing_is_lost(name, in_place, tmp_path):
    problem = dm.get_problem(name, n_var=2)
    tracker = dm.Tracker(problem)
    tracker.step(0)
    if in_place:
        problem.upper[0] = 0.5
    else:
        problem.upper = [0.5, 1]
    for action in lambda: tracker.step(1), lambda: tracker.save(tmp_path / "state.npz"):
        with pytest.raises(ValueError, match="bounds were changed"):
            action()
    problem.upper[0] = 1
    tracker.step(1)
    assert tracker.generation == 2


def test_a_users_compiling_is_announced_only_beside_a_bar(monkeypatch):
    notices = []
    monkeypatch.setattr(progress, "notice", notices.append)
    for shown, count in (False, 0), (True, 1):
        compiled_later = numba.njit(lambda t: t)
        problem = dm.Problem(lambda x, t, f=compiled_later: (x[0], f(t)), [0], [1])
        dm.track(problem, tau_t=1, changes=1, progress=shown)
        assert len(notices) == count


@pytest.mark.parametrize("algorithm", ["dMOEAD-M", "dMOEAD-M+", "DNSGA-II"])
def test_from_inside_a_step_a_tracker_shows_its_last_members_and_does_nothing(algorithm):
    seen = []

    def objectives(x, t):
        if t and not seen:
            seen.append(tracker.X)
            for action in tracker.true_values, tracker.snapshot, lambda: tracker.step(t):
                with pytest.raises(RuntimeError, match="middle of a step"):
                    action()
        return [x[0], 1 - x[0] + (x[1] - t) ** 2]

    tracker = dm.Tracker(dm.Problem(objectives, 0, [1, 1]), algorithm)
    for t in 0, 1:
        tracker.step(t)
    assert seen[0].shape == tracker.X.shape
    np.testing.assert_array_equal(tracker.F, tracker.true_values()[0])
