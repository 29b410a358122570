"""Programs and copies of the notebooks keep the imports of the release that they were made for."""

import inspect
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import dmoead_core as dm
from dmoead_core.cli import app
from dmoead_core.cli.notebook_runner import declared_parameters
from dmoead_core.studies import study

TESTS = Path(__file__).parent


def listed(kind):
    """Return the lines of every release's list of this kind, as words."""
    paths = sorted(TESTS.glob(f"formats/{kind}_*.txt"))
    return [line.split() for path in paths for line in path.read_text("utf-8").splitlines()]


@pytest.mark.parametrize("path", sorted(TESTS.glob("formats/imports_*.txt")))
def test_every_released_import_works(path):
    subprocess.run([sys.executable, "-W", "error::ImportWarning", path], check=True)


@pytest.mark.parametrize("path", sorted(TESTS.glob("formats/signatures_*.txt")))
def test_every_released_call_still_fits(path):
    """A line is a function, class or method, and its parameters; "=" marks an optional one."""
    broken = []
    for line in path.read_text("utf-8").splitlines():
        name, *released = line.split()
        try:
            signature = inspect.signature(pkgutil.resolve_name(name))
            places = released[: released.index("*")] if "*" in released else released
            names = [each.rstrip("=") for each in released if each != "*"]
            assert list(signature.parameters)[: len(places)] == names[: len(places)]
            signature.bind(*places, **dict.fromkeys(names[len(places) :]))
            signature.bind(**dict.fromkeys(each for each in released if each[-1] not in "*="))
        except (AssertionError, AttributeError, ImportError, TypeError):
            broken.append(name)
    assert not broken


@pytest.mark.parametrize("line", listed("flags"), ids=lambda line: line[0])
def test_every_released_flag_is_still_taken(line):
    command, *flags = line
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for each in parameters for flag in each.opts + each.secondary_opts}


@pytest.mark.parametrize("line", listed("parameters"), ids=lambda line: line[0])
def test_every_released_notebook_parameter_is_still_declared(line):
    notebook, *parameters = line
    assert set(parameters) <= declared_parameters(TESTS.parent / "notebooks" / notebook)


def test_a_released_path_gives_the_very_same_objects():
    assert dm.study.StudyError is study.StudyError
    assert dm.store is dm.studies.store
    assert dm.algorithms.responses.no_response is dm.beyond.responses.no_response
    assert dm.tracking.track is dm.track
    assert pickle.loads(b"cdmoead_core.problems.custom\nProblem\n.") is dm.Problem


def test_an_unknown_name_is_still_an_error():
    with pytest.raises(ImportError, match="nonsense"):
        from dmoead_core.problems import nonsense  # noqa: F401
