"""The kernel cache: never stale, and never required."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from numba.extending import is_jitted

import dmoead_core
from dmoead_core.catalogue import ALGORITHMS, PROBLEMS
from dmoead_core.compiling import ENGINE_SOURCES, engine_fingerprint
from dmoead_core.tracking import precompile

EVALUATE = "import dmoead_core as dm; print(dm.get_problem('FDA1', n_var=2).evaluate([0, 1], 0))"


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


def test_the_cache_and_the_fingerprint_cover_every_kernel_problem_and_algorithm():
    found = pkgutil.walk_packages(dmoead_core.__path__, "dmoead_core.")
    modules = [importlib.import_module(module.name) for module in found]
    kernels = [thing for module in modules for thing in vars(module).values() if is_jitted(thing)]
    homes = {thing.__module__ for thing in (*kernels, *PROBLEMS.values(), *ALGORITHMS.values())}
    files = {home.removeprefix("dmoead_core.").replace(".", "/") + ".py" for home in homes}
    assert {"custom/repair.py", "beyond/df.py"} <= files <= ENGINE_SOURCES.keys()


def test_compiling_warns_of_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(precompile, "CACHE_FOLDER", tmp_path)
    with warnings.catch_warnings(action="error"):
        precompile.compile_kernels()
    assert (tmp_path / "complete").exists()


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
