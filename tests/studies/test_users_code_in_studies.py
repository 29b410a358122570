"""However a user's code is written, a study gives what `track` gives, and reuses nothing stale."""

import gc
import importlib
import itertools
import os
import random
import sys
import sysconfig
import threading
import tracemalloc
import uuid
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dmoead_core as dm
from dmoead_core import pickling
from dmoead_core.custom.copies import fresh_copy
from dmoead_core.studies import users_code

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
    pd.testing.assert_frame_equal(left, right, check_exact=True)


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


def test_workers_give_the_same_or_are_not_used(notebook):
    problems = {way: chase(notebook(source, 2.0)["f"]) for way, source in SAME_PROBLEM.items()}
    with pytest.warns(UserWarning, match="runs in this process") as caught:
        table = study(problems, jobs=2)
    assert table.rgd.tolist() == tracked(problems["global"]).rgd.tolist() * len(problems)
    assert [str(warning.message).split(" runs in")[0] for warning in caught] == [
        f"dMOEAD-M on {way}" for way in ("shared state", "name in a string", "view", "lock")
    ]


def test_noise_repeats_on_any_number_of_workers(notebook):
    setup = "from random import random as draw\nfrom scipy.stats import norm\n"
    setup += "normal, generator = norm(), np.random.default_rng(0)\n"
    problems = {
        label: chase(notebook(f"{setup}def f(x, t): return x[0], {noise}")["f"])
        for label, noise in NOISY.items()
    }
    with warnings.catch_warnings(action="error"):
        table = study(problems, jobs=2)
        assert_same(table, study(problems, jobs=1))
    last = table.query("seed == 2").groupby("problem").rgd
    for label, problem in problems.items():
        assert last.get_group(label).tolist() == tracked(problem, seeds=[2]).rgd.tolist()


def test_a_run_puts_the_global_generators_back():
    before = np.random.get_state()[1:3], random.getstate()  # noqa: NPY002
    tracked(chase(lambda x, t: (np.random.random(), random.random())))  # noqa: NPY002
    np.testing.assert_equal((np.random.get_state()[1:3], random.getstate()), before)  # noqa: NPY002


def test_compiled_noise_repeats(notebook):
    source = "import numba\nf = numba.njit(lambda x, t: (x[0], np.random.random()))"
    problem = chase(notebook(source)["f"])
    assert_same(study(problem), tracked(problem))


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


def test_old_copies_of_large_data_do_not_wait_for_the_collector(notebook):
    cell = notebook("history = np.ones(1_200_000)\ndef f(): return history, f")
    copies = []
    gc.disable()
    try:
        for _ in range(3):
            with fresh_copy(cell["f"]) as copy:
                copies.append(weakref.ref(copy()[0]))
            del copy
        assert [held() is None for held in copies] == [True, True, False]
    finally:
        gc.enable()


def test_nor_do_data_that_each_copy_loads_for_itself(notebook):
    cell = notebook(
        "@functools.cache\ndef history(): return np.ones(1_000_000)\n"
        "def f(x, t): return x[0] ** 2, history()[0] + (x[0] - t) ** 2"
    )
    small = {"settings": (2, 5), "out": None, "jobs": 1, **CLOCK}
    dm.run_study(chase(cell["f"]), TINY, runs=1, **small)  # compiles
    tracemalloc.start()
    try:
        dm.run_study(chase(cell["f"]), TINY, runs=10, **small)
        assert tracemalloc.get_traced_memory()[1] < 2.5 * 8_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("mode", ["r", "r+", "c"])
@pytest.mark.parametrize("on_a_worker", [False, True])
def test_a_memory_mapped_file_is_neither_loaded_nor_written(tmp_path, mode, on_a_worker):
    np.save(tmp_path / "history.npy", np.asfortranarray(np.arange(6000.0).reshape(-1, 3)))
    history = np.load(tmp_path / "history.npy", mmap_mode=mode)
    held = history, history[::-1, 1], np.asarray(history)[5:]
    sent = users_code.pack(held, files_by_name=True)
    assert len(sent) < history.nbytes / 10 < len(users_code.pack(held))
    with fresh_copy(users_code.unpack(sent, "") if on_a_worker else held) as copies:
        np.testing.assert_equal(copies, held)
        assert copies[0].filename == history.filename
        assert all(np.shares_memory(copies[0], view) for view in copies[1:])
        if mode != "r":
            copies[0][:] = -1
    assert history.min() == 0


def test_a_copy_holds_what_was_written_to_a_private_map(tmp_path):
    np.save(tmp_path / "history.npy", np.zeros(3))
    history = np.load(tmp_path / "history.npy", mmap_mode="c")
    history[0] = 1
    with fresh_copy(history) as copy:
        assert copy.tolist() == [1, 0, 0]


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
    with pytest.warns(UserWarning, match="cannot be copied"):
        table = study(chase(cell["f"]))
    assert len(cell["calls"]) > table.evaluations.sum()


@pytest.mark.filterwarnings("ignore:.*runs in this process")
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


def test_resuming_costs_one_pilot(tmp_path, made):
    problem = chase(lambda x, t: (x[0], t))
    first = study(problem, out=tmp_path)
    made.clear()
    assert_same(study(problem, out=tmp_path), first)
    assert made == [0]


def test_an_edit_far_from_the_front_is_noticed_and_reported(tmp_path):
    for penalty in 5, 6:
        problem = chase(lambda x, t, p=penalty: (x[0] ** 2, x[0] ** 2 + p * (x[0] > 1.7)))
        study(problem, out=tmp_path)
    with pytest.warns(UserWarning, match="several versions of the problem 'chase'"):
        assert dm.load_results(tmp_path).groupby("code").size().tolist() == [9, 9]


def test_one_problem_in_several_cells_is_one_version(tmp_path):
    options = {"runs": 1, "out": tmp_path, "jobs": 1} | CLOCK
    problems = ["FDA1", chase(lambda x, t: (x[0], t))]
    table = dm.run_study(problems, [TINY, "ICADMO"], [(2, 5), (3, 5), (2, 4)], **options)
    with warnings.catch_warnings(action="error"):
        assert len(dm.load_results(tmp_path)) == len(table)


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
        with warnings.catch_warnings(action="error"):
            assert set(study(chase(importing), out=tmp_path / "store", jobs=2).rgd) == {value}


def test_what_does_not_repeat_is_reported_and_never_reused(tmp_path, made):
    calls = itertools.count()
    problem = chase(lambda x, t: (x[0], os.urandom(1)[0] + next(calls)))
    for _ in range(2):
        with pytest.warns(UserWarning, match="does not give the same run twice"):
            study(problem, out=tmp_path)
    assert made.count(2) == 2


def test_a_version_takes_the_place_of_the_pilot(tmp_path, made):
    lock = threading.Lock()
    problem = chase(lambda x, t: (x[0], lock.locked()))
    for version in "v1", "v1", "v2":
        study(problem, out=tmp_path, version=version)
    study(problem, dm.DMOEADM(pop_size=9), out=tmp_path, version="v2")
    assert made == [0, 1, 2] * 3
