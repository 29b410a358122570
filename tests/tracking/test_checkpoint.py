"""Saving and loading a tracker, and its memory over a long life."""

import copy
import dataclasses
import gc
import json
import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS

SAMPLE = Path(__file__).parents[1] / "formats" / "checkpoint_1.npz"
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)


def mine(**changed):
    arguments = {
        "objectives": lambda x, t: [x[0], 1 - x[0] + (x[1] - t) ** 2],
        "lower": [0, -1, -1],
        "upper": [1, 1, 1],
        "inequality": lambda x, t: 0.1 - x[0],
        "equality": lambda x, t: x[1] + x[2],
    }
    return dm.Problem(**arguments | changed)


def advance(tracker, steps):
    for _ in range(steps):
        tracker.step(tracker.generation // 3 / 10)
    return tracker


def state(tracker):
    facts = tracker.generation, tracker.t, tracker.evaluations, tracker.change_detected
    return tracker.X, tracker.F, tracker.violation, tracker.memory, facts


def rewritten(path, **header):
    with np.load(path) as archive:
        arrays = dict(archive)
    arrays["header"] = json.dumps(json.loads(str(arrays["header"])) | header)
    np.savez(path, **arrays)
    return path


@pytest.fixture
def saved(tmp_path):
    advance(dm.Tracker(mine(), dm.DMOEADM(pop_size=10)), 5).save(tmp_path / "state.npz")
    return tmp_path / "state.npz"


PROBLEMS = {"lambda": mine, "steady": lambda: mine(equality=None), "dMOP3": lambda: "dMOP3"}


def test_ten_steps_and_ten_more_in_a_new_process_equal_twenty(tmp_path):
    expected = {}
    for name, algorithm in ALGORITHMS.items():
        for kind, problem in PROBLEMS.items():
            for threshold in 0.002, "auto":
                path = tmp_path / f"{kind} {name} {threshold}"
                settings = algorithm(pop_size=11, threshold=threshold)
                advance(dm.Tracker(problem(), settings, seed=7), 10).save(path)
                expected[path] = kind, advance(dm.Tracker(problem(), settings, seed=7), 20)
    subprocess.run([sys.executable, __file__, tmp_path], check=True)
    for path, (kind, straight) in expected.items():
        np.testing.assert_equal(state(dm.Tracker.load(path, PROBLEMS[kind]())), state(straight))


@every_algorithm
def test_a_tracker_saved_before_its_first_step(algorithm, tmp_path):
    fresh = dm.Tracker("FDA4", algorithm(threshold=np.inf), seed=2**70)
    fresh.save(tmp_path / "new" / "state")
    loaded = dm.Tracker.load(tmp_path / "new" / "state", "fda4")
    np.testing.assert_equal(state(advance(loaded, 2)), state(advance(fresh, 2)))


def test_format_1_opens_and_goes_on():
    tracker = dm.Tracker.load(SAMPLE, mine())
    assert tracker.algorithm == dm.DMOEADM(pop_size=10, threshold="auto")
    assert (tracker.generation, tracker.t, len(tracker.memory["pool"])) == (5, 0.1, 1)
    assert pytest.approx(tracker.F) == mine().evaluate(tracker.X, 0.1)
    assert [advance(tracker, 1).change_detected for _ in range(3)] == [False, True, False]
    assert tracker.feasible.all()


def test_a_file_with_the_papers_threshold_keeps_it_under_default_settings(tmp_path):
    tracker = advance(dm.Tracker(mine(), dm.DMOEADM(pop_size=10, threshold=0.002)), 5)
    tracker.save(tmp_path / "state")
    loaded = dm.Tracker.load(tmp_path / "state", mine(), dm.DMOEADM(pop_size=10))
    np.testing.assert_equal(state(advance(loaded, 5)), state(advance(tracker, 5)))


@every_algorithm
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_copy_goes_its_own_way_and_a_pickle_too_or_names_save(algorithm, problem):
    tracker = advance(dm.Tracker(PROBLEMS[problem](), algorithm(pop_size=10)), 4)
    twins = [copy.copy(tracker), copy.deepcopy(tracker)]
    if problem == "dMOP3":
        twins.append(pickle.loads(pickle.dumps(tracker)))
    else:
        with pytest.raises(TypeError, match="use save"):
            pickle.dumps(tracker)
    advance(tracker, 4)
    for twin in twins:
        np.testing.assert_equal(state(advance(twin, 4)), state(tracker))


def test_the_file_holds_no_pickle(saved):
    with np.load(saved, allow_pickle=False) as archive:
        assert {archive[name].dtype.kind for name in archive} <= set("Ubiuf")


def test_a_pickle_is_not_opened(saved):
    with np.load(saved) as archive:
        arrays = dict(archive)
    np.savez(saved, **arrays | {"memory.pool": np.array([{}])})
    with pytest.raises(ValueError, match=r"not a checkpoint.*allow_pickle"):
        dm.Tracker.load(saved, mine())


def test_a_truncated_or_damaged_file(saved):
    whole, original = saved.read_bytes(), state(dm.Tracker.load(saved, mine()))
    for length in [*range(0, len(whole), 97), len(whole) - 1]:
        saved.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            dm.Tracker.load(saved, mine())
    for place in range(0, len(whole), 17):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = state(dm.Tracker.load(saved, mine()))
        except ValueError as error:
            loaded = str(error)
        if isinstance(loaded, str):
            assert "damaged" in loaded
        else:  # the byte was one that the archive does not use
            np.testing.assert_equal(loaded, original)


@pytest.mark.parametrize(
    "header", [{"version": 3}, {"algorithm": "future"}, {"settings": {"future": 1}}]
)
def test_a_newer_file(saved, header):
    with pytest.raises(ValueError, match="upgrade dmoead_core"):
        dm.Tracker.load(rewritten(saved, **header), mine())


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("FDA1", "'problem', not 'FDA1'"),
        (mine(upper=[1, 1, 2]), "upper bounds differ"),
        (mine(tolerance=0.1), "tolerance"),
        (mine(inequality=None), "inequalities"),
        (mine(objectives=lambda x, t: x), "objectives"),
        (mine(objectives=lambda x, t: [x[0], 1 - x[0] ** 2]), "other values"),
        (mine(inequality=lambda x, t: 0.2 - x[0]), "other values"),
    ],
)
def test_another_problem(saved, other, cause):
    with pytest.raises(ValueError, match=f"for another problem.*{cause}"):
        dm.Tracker.load(saved, other)


def test_a_problem_that_has_moved_on_by_itself(saved):
    moved = mine(objectives=lambda x, t: [x[0], 5 - x[0]])
    assert advance(dm.Tracker.load(saved, moved, compare_values=False), 1).change_detected


@pytest.mark.filterwarnings("ignore:.*count as worst")
@pytest.mark.parametrize("threshold", [0.05, "auto"])
def test_noise_and_random_failures_do_not_make_it_another_problem(tmp_path, threshold):
    rng = np.random.default_rng(0)
    noisy = mine(
        objectives=lambda x, t: rng.normal([x[0], 1 - x[0]], 0.01 if rng.random() > 0.2 else np.nan)
    )
    tracker = dm.Tracker(noisy, dm.DMOEADM(pop_size=20, threshold=threshold))
    for _ in range(30):
        advance(tracker, 1).save(tmp_path / "state")
        tracker = dm.Tracker.load(tmp_path / "state", noisy)
    assert tracker.generation == 30


def test_noise_that_a_batch_shares_does_not_make_it_another_problem(tmp_path):
    rng = np.random.default_rng(0)
    noisy = dm.Problem(lambda X, t: X + rng.normal(0, 0.01, 2), [0, 0], [1, 1], vectorized=True)
    advance(dm.Tracker(noisy, dm.DMOEADM(threshold="auto")), 30).save(tmp_path / "state")
    assert {dm.Tracker.load(tmp_path / "state", noisy).generation for _ in range(100)} == {30}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Lazy(dm.DNSGA2):
    def renew(self, population):
        pass


@pytest.mark.parametrize("algorithm", [Lazy(), dm.DMOEADM(response=lambda change: None)])
def test_a_users_algorithm_must_be_given_again(algorithm, tmp_path):
    path, tracker = tmp_path / "state", advance(dm.Tracker("FDA1", algorithm), 2)
    tracker.save(path)
    with pytest.raises(ValueError, match="pass algorithm="):
        dm.Tracker.load(path, "FDA1")
    with pytest.raises(ValueError, match="was made by"):
        dm.Tracker.load(path, "FDA1", dm.ICADMO())
    loaded = dm.Tracker.load(path, "FDA1", algorithm)
    np.testing.assert_equal(state(advance(loaded, 3)), state(advance(tracker, 3)))


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before, tracker = saved.read_bytes(), advance(dm.Tracker.load(saved, mine()), 1)
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="disk is full"):
        tracker.save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


@every_algorithm
def test_memory_stays_constant(algorithm):
    tracker = advance(dm.Tracker("FDA1", algorithm(pop_size=10, threshold="auto")), 9)
    tracemalloc.start()
    try:
        taken = []
        for steps in 360, 300:  # every memory is full after the first
            advance(tracker, steps)
            gc.collect()  # and Python's cache of attribute names, which fills slowly, to a limit
            (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
            taken.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert taken[1] - taken[0] < 8_000  # keeping one point at each change would take 16,000


if __name__ == "__main__":  # the new process of the first test
    for file in list(Path(sys.argv[1]).iterdir()):
        advance(dm.Tracker.load(file, PROBLEMS[file.name.split()[0]]()), 10).save(file)


def test_a_format_1_checkpoint_of_dmoead_plus_goes_on_with_its_members_and_memory():
    path, problem = SAMPLE.with_name("checkpoint_1_plus.npz"), dm.get_problem("FDA1", n_var=3)
    tracker = dm.Tracker.load(path, problem, dm.DMOEADMPlus(pop_size=8))
    with np.load(path) as saved:
        np.testing.assert_array_equal(tracker.X, saved["X"])
        np.testing.assert_array_equal(tracker.memory["population 2"], saved["memory.population 2"])
    for _ in range(30):
        tracker.step(1)
    assert dm.rgd(tracker.F, problem.pareto_front(1)) < 0.1


def test_dmoead_plus_keeps_the_keys_of_its_released_checkpoints(tmp_path):
    def f(X, t):
        return np.column_stack([X[:, 0], 1 - X[:, 0] + ((X[:, 1:] - np.sin(t) / 2) ** 2).sum(1)])

    path, problem = (
        SAMPLE.with_name("checkpoint_2_plus.npz"),
        dm.Problem(f, [0] * 6, 1, vectorized=True),
    )
    loaded = dm.Tracker.load(path, problem)
    fresh = dm.Tracker(problem, loaded.algorithm)
    for generation in range(loaded.generation):
        fresh.step(generation // 3)
    fresh.save(tmp_path / "fresh.npz")
    with np.load(path) as released, np.load(tmp_path / "fresh.npz") as ours:
        assert set(ours) == set(released) - {"store.calm_before"}  # which nothing reads
        assert ours["store.calm"] == released["store.calm"] == 2
    loaded.step(2)
    assert loaded.change_detected
