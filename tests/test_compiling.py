"""The kernel cache: never stale, never required, and filled only with what is used."""

import importlib
import os
import pickle
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cloudpickle
import locket
import numba
import pytest
from numba.extending import is_jitted

import dmoead_core
from dmoead_core import kernel_cache
from dmoead_core.catalogue import ALGORITHMS, PROBLEMS
from dmoead_core.compiling import ENGINE_SOURCES, engine_fingerprint
from dmoead_core.kernel_cache import KernelCache
from dmoead_core.portable import clamp

EVALUATE = "import dmoead_core as dm; print(dm.get_problem('FDA1', n_var=2).evaluate([0, 1], 0))"
CHECKED = "assert dm.get_problem('FDA1', n_var=2).evaluate([0, 1], 0).tolist() == [[0, 2]]"
WATCHED = """
import dmoead_core as dm
from numba.core.compiler import CompilerBase

def watched(compiler, function, compile=CompilerBase.compile_extra):
    print(function.__name__)
    return compile(compiler, function)

CompilerBase.compile_extra = watched
"""


@pytest.fixture
def tmp_path():
    """pytest's own is so long that on Windows the cache would pass it over."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture
def package(tmp_path):
    source, ignore = Path(dmoead_core.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "dmoead_core", ignore=ignore)


def evaluate(package, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", "PYTHONPATH": str(package.parent)}
    command = [sys.executable, "-c", EVALUATE]
    return subprocess.check_output(
        command, cwd=package.parent, env=environment | variables, text=True
    ).strip()


def start(cache, code, **variables):
    """Run `code` in a new process, which prints the name of each function that numba compiles."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "DMOEAD_QUIET": ""} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WATCHED + code], env=environment, **pipes)


def finish(process):
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return printed.split(), errors


def test_the_cache_and_the_fingerprint_cover_every_kernel_problem_and_algorithm():
    found = pkgutil.walk_packages(dmoead_core.__path__, "dmoead_core.")
    modules = [importlib.import_module(module.name) for module in found]
    kernels = [thing for module in modules for thing in vars(module).values() if is_jitted(thing)]
    homes = {thing.__module__ for thing in (*kernels, *PROBLEMS.values(), *ALGORITHMS.values())}
    files = {home.removeprefix("dmoead_core.").replace(".", "/") + ".py" for home in homes}
    assert {"custom/repair.py", "beyond/df.py"} <= files <= ENGINE_SOURCES.keys()


def test_compiling_from_nothing_warns_of_nothing(tmp_path):
    code = (
        "import warnings\n"
        "from dmoead_core.tracking.precompile import compile_kernels\n"
        "warnings.simplefilter('error')\n"
        "compile_kernels()"
    )
    compiled, _ = finish(start(tmp_path, code))
    assert {"_steady_state", "steady_state", "_best_of_both", "_swept_volume"} <= set(compiled)
    assert list(tmp_path.glob("*/complete"))


def test_workers_compile_only_what_a_study_uses_and_each_kernel_once(tmp_path):
    code = "dm.run_study('FDA1', 'ICADMO', (1, 5), 2, None, changes=2, jobs=2, progress=False)"
    printed, errors = start(tmp_path, code, NUMBA_DEBUG_CACHE="1").communicate()
    saved = re.findall(r"data saved to .*?([\w.]+)\.\d+\.nbc", printed)
    assert "Compiling" in errors
    assert saved.count("ranking._best_of_both") == saved.count("ranking._ranks.inner") == 1
    assert len(set(re.findall(r"data saved to .*", printed))) == len(saved)
    assert not [name for name in saved if re.search("pairwise|_sweep_more|steady_state", name)]


def test_plain_py_compiles_nothing(tmp_path):
    code = (
        "import types, numpy as np, dmoead_core.plain as plain\n"
        "cut = types.SimpleNamespace(lower=[0], upper=[1], evaluate=lambda X, t: np.c_[X, t - X])\n"
        "assert len(list(plain.dmoead_m(cut, [0, 1], np.random.default_rng(0)))) == 2"
    )
    assert finish(start(tmp_path, code)) == ([], "")


def test_a_constant_argument_compiles_no_second_signature():
    caller = numba.njit(lambda x: clamp(x, 0, 1) + clamp(x, 2, 3) + clamp(x, lower=4, upper=5))
    before = len(clamp._inner.signatures)
    assert caller(2.5) == 1 + 2.5 + 4
    assert len(clamp._inner.signatures) <= before + 1


def test_a_kernel_inherits_no_option_from_its_first_caller(tmp_path):
    code = "import numba; from dmoead_core.portable import power\n"
    caller = "numba.njit(fastmath=True)(lambda x: power(x, 1.5))(0.3)\n"
    for first in caller, "":
        printed, _ = finish(start(tmp_path, code + first + "print(power(0.3, 1.5))"))
        assert float(printed[-1]) == pytest.approx(0.3**1.5)


def test_a_kernel_travels_to_a_worker_by_its_name():
    assert len(cloudpickle.dumps(clamp)) < 100
    assert pickle.loads(cloudpickle.dumps(clamp)) is clamp


def add(a, b):
    return a + b


def add_anew(folder, *arguments):
    """Return the sum as a new process would get it, and whether that took a compilation."""
    kernel = numba.njit(add)
    kernel._cache = KernelCache(folder, add)
    with kernel._cache.turn():
        return kernel(*arguments), bool(kernel._cache_misses)


def flip_a_bit(data, share):
    place = int(share * len(data))
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


DAMAGES = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "another pickle": lambda data: pickle.dumps("kernel"),
    "a bit early": lambda data: flip_a_bit(data, 0.05),
    "a bit in the middle": lambda data: flip_a_bit(data, 0.5),
    "a bit late": lambda data: flip_a_bit(data, 0.98),
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_made_again(tmp_path, pattern, damage):
    assert add_anew(tmp_path, 1, 2) == (3, True)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    total, compiled = add_anew(tmp_path, 1, 2)
    assert total == 3
    assert compiled or pattern == "*.nbi"  # some bits of an index do not matter
    assert add_anew(tmp_path, 1, 2) == (3, False)


def test_code_filed_under_another_signature_does_not_run(tmp_path):
    add_anew(tmp_path, 1, 2)
    add_anew(tmp_path, 0.5, 0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert add_anew(tmp_path, 0.5, 0.25) == (0.75, True)


def test_a_cache_folder_that_is_lost_or_blocked_later_is_no_obstacle(tmp_path):
    assert add_anew(tmp_path / "deleted", 1, 2) == (3, True)
    assert add_anew(tmp_path / "deleted", 1, 2) == (3, False)
    (tmp_path / "blocked").touch()
    assert add_anew(tmp_path / "blocked", 1, 2) == add_anew(None, 1, 2) == (3, True)


def test_a_package_whose_cache_was_emptied_by_a_power_cut_compiles_again(tmp_path):
    compiled, errors = finish(start(tmp_path, CHECKED))
    assert {"objectives", "squared_distance", "_evaluate_rows"} <= set(compiled)
    assert "Compiling" in errors
    for path in tmp_path.rglob("*.nb[ic]"):
        path.write_bytes(b"")
    assert finish(start(tmp_path, CHECKED))[0] == compiled
    assert finish(start(tmp_path, CHECKED)) == ([], "")


@pytest.mark.skipif(os.name == "nt", reason="needs the module resource")
def test_a_cache_folder_over_its_quota_is_passed_over(tmp_path):
    """A limit on the size of files stands in for the quota: empty files can still be made."""
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))\n"
    assert finish(start(tmp_path, no_room + CHECKED))[0]
    assert not list(tmp_path.rglob("*.nb*"))


def test_a_wait_for_another_process_is_announced_flagged_and_limited(tmp_path, monkeypatch):
    notices = []

    def notice(text):
        notices.append((text.split()[0], len(list(tmp_path.glob("*.compiling")))))

    add_anew(tmp_path, 1, 2)
    monkeypatch.setenv(kernel_cache.FLAGS_VARIABLE, str(tmp_path))
    monkeypatch.setattr(kernel_cache, "PATIENCE_SECONDS", 1)
    monkeypatch.setattr(kernel_cache, "notice", notice)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    with locket.lock_file(next(tmp_path.rglob("*.lock"))):  # as a suspended process would hold it
        assert add_anew(tmp_path, 0.5, 0.25) == (0.75, True)
        assert add_anew(tmp_path, 0.5, 1) == (1.5, True)
    assert notices == [("Waiting", 1), ("Compiling", 1), ("Compiling", 1)]
    assert not list(tmp_path.glob("*.compiling"))


def test_an_edit_to_a_callee_in_another_file_takes_effect(package):
    assert evaluate(package) == "[[0. 2.]]"
    assert list(package.glob("__pycache__/kernels-*/*/fda.*.nbc"))
    callee = package / "problems" / "base.py"
    callee.write_text(callee.read_text().replace("total = 0.0", "total = 5.0"))
    assert evaluate(package) == "[[0. 7.]]"


@pytest.mark.parametrize("name", ["one_run", "extra_metrics", "plan", "study"])
def test_an_edit_to_how_a_study_makes_a_run_ends_the_reuse_of_stored_ones(package, name):
    code = "from dmoead_core.compiling import engine_fingerprint as it; print(it())"
    with (package / "studies" / f"{name}.py").open("a") as source:
        source.write("EDITED = True\n")
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=package.parent, text=True)
    assert len(printed.strip()) == len(engine_fingerprint())
    assert printed.strip() != engine_fingerprint()


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_it_runs_where_the_package_cannot_be_written(package, tmp_path, home_is_writable):
    # A file in the folder's place stops even an administrator, whom permissions would not.
    for folder in package, package / "problems", package / "algorithms":
        (folder / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    names = "HOME", "USERPROFILE", "XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"
    variables = dict.fromkeys(names, str(home))
    assert evaluate(package, **variables) == "[[0. 2.]]"
    assert bool(list(tmp_path.rglob("*.nbc"))) == home_is_writable


def test_with_numba_switched_off_batches_run_and_the_rest_names_the_switch():
    code = (
        "import dmoead_core as dm\n"
        "problem = dm.Problem(lambda X, t: X + t, [0, 0], 1, vectorized=True)\n"
        "print(dm.track(problem, dm.DMOEADM(pop_size=8), 2, changes=2).F.shape)\n"
        "dm.track('FDA1')"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=False
    )
    assert result.stdout.strip() == "(2, 8, 2)"
    assert "NUMBA_DISABLE_JIT is set" in result.stderr.splitlines()[-1]
