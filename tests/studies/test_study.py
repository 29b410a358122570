"""What a study returns, when it reuses a run, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.studies import one_run, plan, study
from dmoead_core.studies.study import StudyError

SMALL = {"settings": [(2, 5)], "runs": 2, "changes": 3, "jobs": 1, "progress": False}
TINY = dm.DMOEADM(pop_size=8)


def run(problems="FDA1", algorithms=TINY, **options):
    return dm.run_study(problems, algorithms, **{"out": None, **SMALL, **options})


def assert_same(left, right):
    """A store's table has the settings too, after the columns of a study."""
    pd.testing.assert_frame_equal(left.iloc[:, : right.shape[1]], right, check_exact=True)


def chase(objectives, **options):
    return dm.Problem(objectives, [-2], [2], front=lambda t: [[0, 0]], name="chase", **options)


def test_the_table_is_the_runs_of_track_in_order():
    frontless = dm.Problem(lambda x, t: [x[0], t - x[0]], [0], [1], name="frontless")
    settings = {"DMOP3": [(3, 10), (2, 5)], "frontless": (2, 5), "FDA4": [(1, 1)]}
    table = run(["dmop3", frontless], [TINY, "dnsga-ii"], settings=settings, seed=7, warmup=4)
    expected = [
        dm.track(problem, algorithm, tau_t, n_t, changes=3, seed=seed, warmup=4).to_frame()
        for problem, tau_t, n_t in [("dMOP3", 3, 10), ("dMOP3", 2, 5), (frontless, 2, 5)]
        for algorithm in (TINY, "DNSGA-II")
        for seed in (7, 8)
    ]
    assert_same(table, pd.concat(expected, ignore_index=True))


def test_two_workers_give_the_same_bits_as_one():
    noise = np.random.default_rng(0)  # state that one run must not pass on to the next
    noisy = chase(lambda x, t: [x[0] ** 2 + noise.random(), (x[0] - t) ** 2])
    algorithms = [TINY, *(kind(pop_size=8) for kind in (dm.DNSGA2, dm.DNSGA2CVM, dm.ICADMO))]
    problems = ["FDA5", "dMOP3", noisy]
    assert_same(run(problems, algorithms, jobs=2), run(problems, algorithms, jobs=1))


def test_only_missing_runs_are_made(tmp_path, made):
    run(out=tmp_path)
    resumed = run(out=tmp_path, runs=3)
    assert made == [0, 1, 2]
    assert_same(resumed, run(runs=3))
    assert_same(dm.load_results(tmp_path), resumed)


def test_any_listed_runs_can_be_made_and_their_conditions_are_known_before():
    problems = ["FDA4", dm.get_problem("FDA1", n_var=5, hv_reference=11)]
    algorithms = [dm.DMOEADM(eta_c=11), "ICADMO"]
    some = plan.list_runs(problems, algorithms, (1, 5), 2, changes=1, warmup=2)[::-2]
    table = study.make_runs(some, None, jobs=1)
    assert table.problem.tolist() == [each.problem_label for each in some]
    known = [plan.conditions(each.problem, each.algorithm, each.warmup) for each in some]
    assert table.iloc[:, -5:].to_dict("records") == known
    assert list(known[1].values()) == [5, 2, "[11, 11]", 100, "DMOEADM(eta_c=11.0)"]
    assert list(study.make_runs([], None)) == list(table)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch, made):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    tables = [run(out="~/results") for _ in range(2)]
    assert made == [0, 1]
    for folder in "~/results", tmp_path / "results":
        assert_same(dm.load_results(folder), tables[1])


def test_out_none_stores_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run(out=None)) == 6
    assert not list(tmp_path.iterdir())


def test_a_run_is_reused_under_another_label(tmp_path, made):
    first = run(algorithms={"a": TINY, "b": dm.DMOEADM(pop_size=8)}, out=tmp_path)
    second = run({"mine": "FDA1"}, {"c": TINY}, out=tmp_path)
    assert made == [0, 1]
    assert second.rgd.tolist() * 2 == first.rgd.tolist()
    assert_same(dm.load_results(tmp_path), pd.concat([first, second], ignore_index=True))


@pytest.mark.parametrize(
    "other",
    [
        {"problems": dm.get_problem("FDA1", n_var=5)},
        {"algorithms": dm.DMOEADM(pop_size=8, eta_c=11)},
        {"settings": [(3, 5)]},
        {"settings": [(2, 6)]},
        {"changes": 2},
        {"warmup": 1},
    ],
)
def test_a_run_with_other_settings_is_not_reused(tmp_path, made, other):
    run(out=tmp_path)
    run(out=tmp_path, **other)
    assert made == [0, 1, 0, 1]


def test_a_run_of_another_engine_is_not_reused(tmp_path, made, monkeypatch):
    run(out=tmp_path)
    monkeypatch.setattr(study, "engine_fingerprint", lambda: "edited")
    with pytest.raises(StudyError, match="this worker has another version"):
        run(out=tmp_path)
    monkeypatch.setattr(one_run, "engine_fingerprint", lambda: "edited")
    run(out=tmp_path)
    assert made == [0, 1, 0, 1]
    assert dm.load_results(tmp_path).groupby("code").size().tolist() == [6, 6]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failing_run_is_named_and_the_others_are_kept(tmp_path, jobs):
    def objectives(x, t):
        if t == 0.25:
            raise KeyError("no forecast")
        return x[0], -x[0]

    with pytest.raises(StudyError) as raised:
        run(chase(objectives), settings=[(2, 4), (2, 5)], runs=1, seed=3, out=tmp_path, jobs=jobs)
    assert "1 of 2 runs failed" in str(raised.value)
    assert "dMOEAD-M on chase (2, 4), seed 3: KeyError: 'no forecast'" in str(raised.value)
    assert raised.value.results.n_t.tolist() == [5, 5, 5]
    assert_same(dm.load_results(tmp_path), raised.value.results)


def test_the_workers_warning_comes_through_once():
    with pytest.warns(RuntimeWarning, match="NaN") as caught:
        run(chase(lambda x, t: [x[0], np.nan if x[0] < 0 else 1]), runs=4, jobs=2)
    assert len(caught) == 1


def test_progress_counts_stored_runs_too(tmp_path):
    run(out=tmp_path, runs=1, progress=True)
    reports = []
    run(out=tmp_path, runs=3, progress=lambda *report: reports.append(report))
    assert reports == [(1, 3), (2, 3), (3, 3)]


def test_awkward_labels_stay_text_and_inside_the_folder(tmp_path):
    labels = ["../up", "50%_a", "=1+1", "a/b", "a:b"]
    table = run(dict.fromkeys(labels, "FDA1"), out=tmp_path / "store")
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    assert table.problem.unique().tolist() == labels
    assert_same(dm.load_results(tmp_path / "store"), table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({name: value}, name)
            for name in ("runs", "changes", "jobs")
            for value in (0, -1, 2.5, "3", 10**12)
        ),
        ({"seed": -1}, "seed"),
        ({"seed": 2**63}, "seed"),
        ({"warmup": -1}, "warmup"),
        ({"settings": [(0, 5)]}, "tau_t"),
        ({"settings": [(2, 0.5)]}, "n_t"),
        *(({"settings": bad}, "settings") for bad in ([], 25, [(1, 2, 3)], [(2, 5), 3], None)),
        ({"settings": {"FDA4": [(2, 5)]}}, "settings has no entry for the problem 'FDA1'"),
        ({"problems": "FDA2"}, "Did you mean"),
        ({"algorithms": ["dmoead"]}, "Did you mean 'dMOEAD-M'"),
        ({"problems": []}, "problems is empty"),
        ({"problems": {1: "FDA1"}}, "label"),
        ({"algorithms": [TINY, "dMOEAD-M"]}, "two different ones are called 'dMOEAD-M'"),
        ({"runs": 10**6, "changes": 10**6}, "too many"),
        ({"version": 2}, "version"),
        ({"scheduler": 8786}, "scheduler"),
        ({"out": ""}, "out"),
        ({"out": __file__}, "out must be a folder"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message, made):
    with pytest.raises((ValueError, TypeError, NotADirectoryError), match=message):
        run(**options)
    assert not made
