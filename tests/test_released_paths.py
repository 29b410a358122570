"""Programs and copies of the notebooks keep the imports of the release that they were made for."""

import inspect
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import dmoead_core as dm
from dmoead_core.studies import study


@pytest.mark.parametrize("path", list(Path(__file__).parent.glob("formats/imports_*.txt")))
def test_every_released_import_works(path):
    subprocess.run([sys.executable, "-W", "error::ImportWarning", path], check=True)


@pytest.mark.parametrize("path", list(Path(__file__).parent.glob("formats/signatures_*.txt")))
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


def test_a_released_path_gives_the_very_same_objects():
    assert dm.study.StudyError is study.StudyError
    assert dm.store is dm.studies.store
    assert dm.algorithms.responses.no_response is dm.beyond.responses.no_response
    assert dm.tracking.track is dm.track
    assert pickle.loads(b"cdmoead_core.problems.custom\nProblem\n.") is dm.Problem


def test_an_unknown_name_is_still_an_error():
    with pytest.raises(ImportError, match="nonsense"):
        from dmoead_core.problems import nonsense  # noqa: F401
