import matplotlib.pyplot as plt
import numpy as np
import pytest

from dmoead_core.companion import comparison_plots as compare
from dmoead_core.companion import paper


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_four_runs_use_the_last_setting_unless_told_otherwise():
    runs = compare.four_runs("fda3mod", changes=1, seed=2, n_t=7)
    assert list(runs) == list(paper.ALGORITHMS)
    assert {(run.tau_t, run.n_t, run.seed) for run in runs.values()} == {(35, 7, 2)}


@pytest.mark.parametrize("problem", ["FDA3mod", "FDA5"])
def test_each_panel_holds_its_own_population_and_front(problem):
    runs = compare.four_runs(problem, changes=4, tau_t=1)
    figure = compare.solution_sets(runs, times=[0.6, 0.2])
    figure.canvas.draw()
    panels = [(run, k) for k in (3, 1) for run in runs.values()]
    for ax, (run, k) in zip(figure.axes, panels, strict=True):
        front, *_, members = (
            np.transpose(getattr(line, "get_data_3d", line.get_data)()) for line in ax.lines
        )
        notes = [text.get_text() for text in ax.texts if "scale" in text.get_text()]
        assert len(members) + sum(int(note.split()[0]) for note in notes) == len(run.F[k])
        assert set(map(tuple, members)) <= set(map(tuple, run.F[k]))
        np.testing.assert_array_equal(front, run.problem.pareto_front(run.t[k]))
        assert members[:, 1].max() <= ax.get_ylim()[1]
        assert f"{run.rgd[k]:.3f}" in ax.get_title()


def test_a_time_that_the_run_never_met_is_refused():
    with pytest.raises(ValueError, match=r"t = 0\.3.*steps of 0\.2"):
        compare.solution_sets(compare.four_runs("FDA1", changes=3, tau_t=1), [0.3])


def test_rgd_panel_draws_the_scores_and_the_periods():
    runs = compare.four_runs("FDA1", changes=6, tau_t=1, n_t=1)
    ax = plt.subplots()[1]
    compare.rgd_panel(ax, runs, period=2)
    for line, run in zip(ax.lines[:4], runs.values(), strict=True):
        np.testing.assert_array_equal(line.get_ydata(), run.rgd)
    assert [line.get_xdata()[0] for line in ax.lines[4:]] == [2, 4]
