"""However a user's code is written, a study gives what `track` gives, and reuses nothing stale."""

import importlib
import itertools
import os
import random
import re
import sys
import sysconfig
import threading
import tracemalloc
import uuid

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numba.core import event

import dmoead_core as dm
from dmoead_core import pickling
from dmoead_core.studies import placing
from dmoead_core.studies.users_code import Parcel

pytestmark = pytest.mark.filterwarnings("error")

TINY = dm.DMOEADM(pop_size=8)
CLOCK = {"changes": 3, "progress": False}
SIMULATOR = """
import numpy as np
PRICE, NOW, PLANT, NOISE = 0.0, 0.0, {"clock": [0.0]}, np.random.default_rng(0)
def cost(x, t): return x[0] ** 2, PRICE + (x[0] - t) ** 2
def run(x): return cost(x, NOW)
def run_plant(x): return cost(x, PLANT["clock"][0])
"""
# Notebook cells that define `f`, from `price`, the module `simulator` and the file `data`.
SAME_PROBLEM = {
    "global": "def f(x, t): return x[0] ** 2, price + (x[0] - t) ** 2",
    "wrapped partial": "def g(x, t, p): return x[0] ** 2, p + (x[0] - t) ** 2\n"
    "f = functools.update_wrapper(functools.partial(g, p=price), g)",
    "object": "class Model:\n def __call__(self, x, t): return x[0] ** 2, price + (x[0] - t) ** 2\n"
    "f = Model()",
    "cached helper": "@functools.cache\ndef p(): return price\n"
    "def f(x, t): return x[0] ** 2, p() + (x[0] - t) ** 2",
    "missing value": "fees = {'grid': np.nan}\ndef f(x, t):\n"
    " return x[0] ** 2, (price if fees['grid'] is np.nan else 9) + (x[0] - t) ** 2",
    "data file": "def f(x, t): return x[0] ** 2, float(data.read_text()) + (x[0] - t) ** 2",
    "module's setting": "simulator.PRICE = price\nf = simulator.cost",
    "module's clock": "def f(x, t):\n simulator.PRICE, simulator.NOW = price, t\n"
    " return simulator.run(x)",
    "shared state": "clock = simulator.PLANT['clock']\ndef f(x, t):\n"
    " simulator.PRICE, clock[0] = price, t\n return simulator.run_plant(x)",
    "name in a string": "def f(x, t): return x[0] ** 2, eval('price') + (x[0] - t) ** 2",
    "view": "state = np.zeros(2)\nnow = state[1:]\ndef f(x, t):\n state[:] = price, t\n"
    " return x[0] ** 2, state[0] + (x[0] - now[0]) ** 2",
    "import inside": "simulator.PRICE, name = price, simulator.__name__\n"
    "def f(x, t): return __import__(name).cost(x, t)",
    "clock set through an import": "run, name = simulator.run, simulator.__name__\ndef f(x, t):\n"
    " m = __import__(name); m.PRICE, m.NOW = price, t\n return run(x)",
    "method that reads a clock": "class Model:\n def cost(self, x): return simulator.cost(x, now)\n"
    "def f(x, t):\n global now\n simulator.PRICE, now = price, t\n return Model().cost(x)",
    "state that pickle drops": "class Model:\n def __getstate__(self): return {}\n"
    " def __call__(self, x, t): return x[0] ** 2, self.price + (x[0] - t) ** 2\n"
    "f = Model()\nf.price = price",
    "finaliser": "class Model:\n def __del__(self): id(self) == original or data.write_text('9')\n"
    " def __call__(self, x, t): return x[0] ** 2, float(data.read_text()) + (x[0] - t) ** 2\n"
    "original = id(f := Model())",
    "lock": "lock = threading.Lock()\ndef f(x, t):\n"
    " with lock: return x[0] ** 2, price + (x[0] - t) ** 2",
}
NOISY = {
    "NumPy's": "np.random.random()",
    "Python's": "draw()",
    "SciPy's": "normal.rvs()",
    "own": "generator.random()",
    "module's": "simulator.NOISE.random()",
}


def chase(objectives):
    return dm.Problem(objectives, [-2], [2], front=lambda t: [[0, 0]], name="chase")


def study(problems, algorithms=TINY, **options):
    options = {"runs": 3, "out": None, "jobs": 1} | CLOCK | options
    return dm.run_study(problems, algorithms, [(2, 5)], **options)


def tracked(problem, algorithm=TINY, seeds=range(3)):
    runs = [dm.track(problem, algorithm, 2, 5, seed=seed, **CLOCK) for seed in seeds]
    return pd.concat([run.to_frame() for run in runs], ignore_index=True)


def assert_same(left, right):
    pd.testing.assert_frame_equal(left[list(right)], right, check_exact=True)


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Run a cell beside a module and a data file of the user's, and return its names."""
    monkeypatch.syspath_prepend(tmp_path)

    def run_cell(source, price=0.0):
        name = f"simulator_{uuid.uuid4().hex}"
        (tmp_path / f"{name}.py").write_text(SIMULATOR)
        importlib.invalidate_caches()
        (data := tmp_path / "price.txt").write_text(repr(price))
        cell = {"__name__": "__main__", "price": price, "data": data}
        exec(f"import functools, threading, numpy as np, {name} as simulator\n{source}", cell)
        return cell

    return run_cell


@pytest.mark.parametrize("way", SAME_PROBLEM)
@settings(
    max_examples=5,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],  # the store is meant to fill up
)
@given(
    price=st.integers(0, 3),
    seed=st.integers(0, 4),
    kind=st.sampled_from([dm.DMOEADM, dm.DNSGA2, dm.DMOEADMPlus]),
)
def test_a_study_equals_track_whatever_is_stored(notebook, tmp_path, way, price, seed, kind):
    problem, algorithm = chase(notebook(SAME_PROBLEM[way], price)["f"]), kind(pop_size=8)
    plain = chase(lambda x, t: (x[0] ** 2, price + (x[0] - t) ** 2))
    table = study(problem, algorithm, seed=seed, out=tmp_path / "store")
    assert_same(table, tracked(plain, algorithm, range(seed, seed + 3)))


def test_workers_give_the_same_or_are_not_used(notebook, monkeypatch):
    monkeypatch.setattr(placing, "notice", (said := []).append)
    problems = {way: chase(notebook(source, 2.0)["f"]) for way, source in SAME_PROBLEM.items()}
    table = study(problems, jobs=2)
    assert table.rgd.tolist() == tracked(problems["global"]).rgd.tolist() * len(problems)
    assert {re.search(" on (.*) uses one core", text)[1] for text in said} == {
        *("name in a string", "import inside", "clock set through an import"),
        *("state that pickle drops", "finaliser", "lock"),
    }


def test_noise_repeats_on_any_number_of_workers(notebook, monkeypatch):
    monkeypatch.setattr(placing, "notice", pytest.fail)
    setup = "from random import random as draw\nfrom scipy.stats import norm\n"
    setup += "normal, generator = norm(), np.random.default_rng(0)\n"
    problems = {
        label: chase(notebook(f"{setup}def f(x, t): return x[0], {noise}")["f"])
        for label, noise in NOISY.items()
    }
    assert_same(table := study(problems, jobs=2), study(problems, jobs=1))
    last = table.query("seed == 2").groupby("problem").rgd
    for label, problem in problems.items():
        assert last.get_group(label).tolist() == tracked(problem, seeds=[2]).rgd.tolist()


def test_a_run_puts_the_global_generators_back():
    before = np.random.get_state()[1:3], random.getstate()  # noqa: NPY002
    tracked(chase(lambda x, t: (np.random.random(), random.random())))  # noqa: NPY002
    np.testing.assert_equal((np.random.get_state()[1:3], random.getstate()), before)  # noqa: NPY002


def test_compiled_noise_repeats_and_is_compiled_once(notebook):
    source = "import numba\nf = numba.njit(lambda x, t: (x[0], np.random.random()))"
    problem = chase(notebook(source)["f"])
    expected = tracked(problem)
    with event.install_recorder("numba:compile") as compiled:
        assert_same(study(problem), expected)
    assert not compiled.buffer


def test_a_study_leaves_the_users_objects_as_they_were(notebook):
    cell = notebook(
        "class Model:\n calls = 0\n def f(self, x, t):\n  global last\n  self.calls += 1\n"
        "  log.append(t); seen[t] = last = level[0] = 1\n  return price, 0\n"
        "model, log, seen, level, last = Model(), [], {}, np.zeros(1), 0"
    )
    study(chase(cell["model"].f))
    state = cell["model"].calls, cell["log"], cell["seen"], cell["level"][0], cell["last"]
    assert state == (0, [], {}, 0, 0)
    cell["price"] = 2
    assert cell["model"].f(0, 0) == (2, 0)


def test_every_run_starts_from_the_objects_as_they_are(notebook):
    cell = notebook(
        "import collections\nseen, rows = collections.deque([1]), [1]\n"
        "def f(x, t):\n seen.append(t); rows.append(t)\n return x[0], len(seen) + len(rows)"
    )
    tables = [study(chase(cell["f"]), jobs=jobs) for jobs in (1, 2)]
    assert (list(cell["seen"]), cell["rows"]) == ([1], [1])
    assert_same(*tables)
    assert tables[0].rgd[6:].tolist() == tracked(chase(cell["f"]), seeds=[2]).rgd.tolist()


@pytest.mark.parametrize(
    "history",
    [
        "held = np.ones(1_000_000)\ndef history(): return (held, history)[0]",
        "@functools.cache\ndef history(): return np.ones(1_000_000)",
    ],
)
def test_copies_of_large_data_do_not_pile_up(notebook, history):
    cell = notebook(history + "\ndef f(x, t): return x[0] ** 2, history()[0] + (x[0] - t) ** 2")
    small = {"settings": (2, 5), "out": None, "jobs": 1, **CLOCK}
    dm.run_study(chase(cell["f"]), TINY, runs=1, **small)  # compiles
    tracemalloc.start()
    try:
        dm.run_study(chase(cell["f"]), TINY, runs=10, **small)
        assert tracemalloc.get_traced_memory()[1] < 2.5 * 8_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("mode", ["r", "r+", "c"])
def test_a_copy_of_a_mapped_file_keeps_its_views_and_writes_nothing(tmp_path, mode):
    np.save(tmp_path / "history.npy", np.asfortranarray(np.arange(6000.0).reshape(-1, 3)))
    history = np.load(tmp_path / "history.npy", mmap_mode=mode)
    if mode == "c":
        history[-1] = 7  # which the file lacks
    held = history, history[::-1, 1], np.asarray(history)[5:]
    assert (len(Parcel(held).data) < history.nbytes / 10) == (mode != "c")
    with Parcel(held).copy() as copies:
        np.testing.assert_equal(copies, held)
        assert all(np.shares_memory(copies[0], view) for view in copies[1:])
        if mode != "r":
            copies[0][:] = -1
    assert history.min() == 0


@pytest.mark.skipif(os.name == "nt", reason="makes a symbolic link")
def test_the_standard_library_is_known_through_a_link(tmp_path, monkeypatch):
    """Homebrew's `sysconfig` names it by opt/, and its modules name it by Cellar/."""
    (link := tmp_path / "opt").symlink_to(sysconfig.get_path("stdlib"))
    is_installed = pickling._is_installed.__wrapped__
    assert is_installed(str(link / "random.py"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(link))
    assert is_installed(random.__file__)
    assert not is_installed(str(tmp_path / "model.py"))


def test_what_cannot_be_copied_is_left_alone(notebook):
    cell = notebook(
        "lock, calls = threading.Lock(), []\n"
        "def f(x, t):\n with lock: calls.append(t)\n return x[0], len(calls)"
    )
    table = study(chase(cell["f"]))
    assert len(cell["calls"]) >= table.evaluations.sum()


@pytest.mark.parametrize("used_before", [False, True])
def test_a_cache_of_random_draws_is_the_same_on_any_number_of_workers(notebook, used_before):
    source = "@functools.cache\ndef demand(t): return np.random.random()\n"
    problem = chase(notebook(source + "def f(x, t): return x[0], demand(t)")["f"])
    if used_before:
        tracked(problem)
    tables = [study(problem, jobs=jobs) for jobs in (2, 1)]
    assert_same(*tables)
    assert tables[0].rgd[6:].tolist() == tracked(problem, seeds=[2]).rgd.tolist()


def test_a_quiet_environment_has_no_bar(monkeypatch):
    monkeypatch.setenv("DMOEAD_QUIET", "1")
    monkeypatch.setattr("tqdm.auto.tqdm", None)
    assert len(study("FDA1", progress=True)) == 9


def test_an_interrupted_study_says_which_version_goes_on(tmp_path, made):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    problem = chase(lambda x, t: (x[0], t))
    with pytest.raises(KeyboardInterrupt, match="2 of 3 runs are stored") as stopped:
        study(problem, out=tmp_path, progress=interrupt)
    version = re.search("version='(.*)'", str(stopped.value))[1]
    assert abs(pd.Timestamp(version) - pd.Timestamp.now()) < pd.Timedelta(hours=2)
    resumed = study(problem, out=tmp_path, version=version)
    assert made == [0, 1, 2]
    assert_same(resumed, tracked(problem))
    assert set(dm.load_results(tmp_path).version) == {version}


def test_an_edit_far_from_the_front_is_a_new_version(tmp_path):
    for penalty in 5, 6:
        problem = chase(lambda x, t, p=penalty: (x[0] ** 2, x[0] ** 2 + p * (x[0] > 1.7)))
        study(problem, out=tmp_path)
    assert dm.load_results(tmp_path).groupby("version").size().tolist() == [9, 9]
    with pytest.raises(ValueError, match="differ in version"):
        dm.compare(dm.load_results(tmp_path))


def test_one_study_is_one_version_and_what_is_built_in_has_none(tmp_path):
    options = {"runs": 1, "out": tmp_path, "jobs": 1} | CLOCK
    problems = ["FDA1", chase(lambda x, t: (x[0], t))]
    table = dm.run_study(problems, [TINY, "ICADMO"], [(2, 5), (3, 5), (2, 4)], **options)
    assert len(stored := dm.load_results(tmp_path)) == len(table)
    assert stored.groupby("problem").version.nunique().to_dict() == {"FDA1": 0, "chase": 1}


def test_an_edited_response_is_noticed(tmp_path):
    for place in 0.0, 0.5:
        algorithm = dm.DMOEADM(
            pop_size=8, response=lambda change, x=place: change.replace([0], [[x] * 20])
        )
        assert_same(study("FDA1", algorithm, out=tmp_path), tracked("FDA1", algorithm))


def test_workers_follow_an_edit_to_the_users_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def importing(x, t):
        import edited_model

        return edited_model.VALUE, 0

    for value in 1, 2:
        (tmp_path / "edited_model.py").write_text(f"VALUE = {value}")
        importlib.reload(importlib.import_module("edited_model"))
        assert set(study(chase(importing), out=tmp_path / "store", jobs=2).rgd) == {value}


def test_what_does_not_repeat_is_never_reused(tmp_path, made):
    calls = itertools.count()
    problem = chase(lambda x, t: (x[0], os.urandom(1)[0] + next(calls)))
    for _ in range(2):
        study(problem, out=tmp_path)
    assert made.count(2) == 2


def test_runs_are_reused_under_one_version_with_the_same_settings(tmp_path, made):
    lock = threading.Lock()
    problem = chase(lambda x, t: (x[0], lock.locked()))
    for version in "v1", "v1", "v2":
        study(problem, out=tmp_path, version=version)
    study(problem, dm.DMOEADM(pop_size=9), out=tmp_path, version="v2")
    assert made == [0, 1, 2] * 3
