"""Variants of the built-in algorithms: a name, a response to change, a subclass."""

import dataclasses
import inspect
import pickle

import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS, built_in_digest


def short(algorithm, problem="FDA1", seed=0):
    return dm.track(problem, algorithm, tau_t=3, n_t=5, changes=4, seed=seed, progress=False)


@pytest.mark.parametrize("kind", ALGORITHMS.values())
def test_a_name_labels_a_run_and_changes_nothing_else(kind, tmp_path):
    named = kind(name="mine", pop_size=20)
    assert set(short(named).to_frame()["algorithm"]) == {"mine"}
    assert kind().name == kind.name != "mine"
    assert built_in_digest(named) == built_in_digest(kind(pop_size=20))
    assert dataclasses.replace(named, pop_size=30).name == "mine"
    assert pickle.loads(pickle.dumps(named)).name == "mine"
    assert repr(named) == f"{kind.__name__}(name='mine', pop_size=20)"
    assert "name" in inspect.signature(kind).parameters
    tracker = dm.Tracker("FDA1", named.for_schedule(3))
    tracker.step(0)
    tracker.save(tmp_path / "state.npz")
    for given in None, tracker.algorithm:
        assert dm.Tracker.load(tmp_path / "state.npz", "FDA1", given).algorithm.name == "mine"


@pytest.mark.parametrize("name", ["", " ", 3])
def test_a_name_is_text(name):
    with pytest.raises(TypeError, match="name must"):
        dm.DMOEADM(name=name)


def test_a_subclass_may_still_assign_or_compute_its_name():
    class Assigns(dm.DMOEADM):
        def __init__(self, k):
            super().__init__()
            self.name = self._name = f"assigned {k}"

    @dataclasses.dataclass(frozen=True)
    class Computes(dm.DMOEADM):
        k: int = 1
        name = property(lambda self: f"computed {self.k}")

    assert (Assigns(2).name, Computes(3).name) == ("assigned 2", "computed 3")


@pytest.mark.parametrize(("problem", "tau_t"), [("FDA1", 10), ("FDA4", 20)])
def test_the_memory_alone_in_a_response_gives_the_record(problem, tau_t):
    variant = dm.DMOEADM(response=lambda change: dm.bunchy_memory(change))
    run = dm.track(problem, variant, tau_t, 10, progress=False)
    assert np.array_equal(run.X, dm.track(problem, "dMOEAD-M", tau_t, 10, progress=False).X)
    shipped = dm.shipped_runs().set_index(["problem", "tau_t", "algorithm", "seed"]).sort_index()
    assert run.rgd.mean() == pytest.approx(shipped["rgd"][problem, tau_t, "dMOEAD-M", 0], 1e-14)


def test_a_response_can_evaluate_see_z_and_learn_what_was_taken():
    seen = []

    def response(change):
        before = change.X.copy()
        assert np.array_equal(change.evaluate(before), change.F)
        assert (change.z <= change.F).all()
        points = before + change.rng.normal(0, 0.05, before.shape)
        taken = change.offer(np.arange(len(before)), points)
        assert np.array_equal(taken, (before != change.X).any(axis=1))
        seen.extend(taken)

    spent = short(dm.DMOEADM(response=response)).evaluations
    assert 0 < np.mean(seen) < 1
    assert spent == short(dm.DMOEADM(response=lambda change: None)).evaluations + 2 * len(seen)


@pytest.mark.parametrize("size", ["bunch_size", "pool_size"])
def test_the_memorys_sizes_beside_a_response_are_refused(size):
    with pytest.raises(ValueError, match=size):
        dm.DMOEADM(response=dm.bunchy_memory, **{size: 5})


@pytest.mark.parametrize("seed", range(3))
def test_admit_leaves_members_in_their_subproblems(seed):
    gains = []

    class Admits(dm.DMOEADM):
        def respond(self, population):
            super().respond(population)
            X, F = population.X.copy(), population.F.copy()
            points = population.clipped(X[::5] + population.rng.normal(0, 0.1, X[::5].shape))
            population.admit(points)
            moved = (X != population.X).any(axis=1)
            assert all((x == points).all(axis=1).any() for x in population.X[moved])
            weights = np.maximum(population.weights, 1e-4)
            old, new = ((weights * (f - population.ideal)).max(axis=1) for f in (F, population.F))
            gains.extend((old - new)[moved])

    short(Admits(), seed=seed)
    assert min(gains) > 0


def test_keep_best_is_refused_since_it_moves_members_out_of_their_subproblems():
    class Sorts(dm.DMOEADM):
        def evolve(self, population):
            population.keep_best(population.X, population.Y)

    with pytest.raises(TypeError, match="keep_best"):
        short(Sorts())
