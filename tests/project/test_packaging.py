"""The files that describe the package agree with each other."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_notebook
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
GROUPS = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
REQUIREMENTS = [Requirement(line) for group in GROUPS for line in group]


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    extras = ",".join(sorted(PROJECT["optional-dependencies"]))
    python, *others = (line.replace("-base>=", ">=") for line in conda + pip["pip"])
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert sorted(others) == sorted(["pip", f"-e .[{extras}]", *PROJECT["dependencies"]])


def read_pins(name):
    lines = (ROOT / name).read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    assert not any(pin.url for pin in pins)
    return pins


@pytest.mark.parametrize("requirement", REQUIREMENTS, ids=lambda requirement: requirement.name)
def test_a_dependency_is_pinned_within_its_bound_and_tried_at_it(requirement):
    pins = [pin for pin in read_pins("requirements.txt") if pin.name == requirement.name]
    assert pins
    for pin in pins:
        assert str(pin.specifier).removeprefix("==") in requirement.specifier
    (oldest,) = (bound.version for bound in requirement.specifier if bound.operator == ">=")
    assert Requirement(f"{requirement.name}=={oldest}") in read_pins("requirements-oldest.txt")


def test_nothing_unstacks_without_sorting():
    """Before pandas 3 that puts values under the wrong labels. Sort, and then reindex."""
    texts = {path: path.read_text("utf-8") for path in ROOT.glob("dmoead_core/**/*.py")}
    texts |= {path: path.read_text("utf-8") for path in ROOT.glob("benchmarks/*.py")}
    for path in ROOT.glob("notebooks/*.ipynb"):
        cells = nbformat.read(path, as_version=4).cells
        texts[path] = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    unsorted = re.compile(r"\.unstack\((?:[^()]|\([^()]*\))*\bsort\s*=\s*False")
    assert [path.name for path, text in texts.items() if unsorted.search(text)] == []


def test_the_tests_pass_in_a_background_job_with_another_matplotlib_backend(tmp_path):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    check = "import matplotlib; assert 'inline' in matplotlib.get_backend()"
    nbformat.write(new_notebook(cells=[new_code_cell(check)]), tmp_path / "a.ipynb")
    (tmp_path / "test_a.py").write_text(
        "import signal\ndef test(): assert signal.getsignal(signal.SIGINT) != signal.SIG_IGN"
    )
    code = "import signal, pytest; signal.signal(signal.SIGINT, signal.SIG_IGN); pytest.main()"
    command = [sys.executable, "-c", code, "--nbval-lax", "--nbval-current-env"]
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "2 passed" in done.stdout


def test_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == PROJECT["version"]


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, dmoead_core; dmoead_core.run_study; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"matplotlib", "seaborn", "IPython", "ipywidgets", "papermill", "nbformat"}
    assert not set(loaded) & (heavy | {"pandas", "pyarrow", "joblib", "distributed"})
