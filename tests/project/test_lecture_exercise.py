"""The race of notebook 09 answers a usual mistake with one sentence."""

import functools

import nbformat
import pytest

import dmoead_core as dm
from dmoead_core.companion.folders import NOTEBOOKS


@pytest.fixture
def names():
    cells = nbformat.read(NOTEBOOKS / "09_one_lecture.ipynb", 4).cells
    names = {"dm": dm, "functools": functools, "seed": 0, "fda1": "FDA1", "tour": lambda _: "dMOP2"}
    (race,) = (cell.source for cell in cells if "def race(" in cell.source)
    exec(f"import numpy as np\n{race}", names)
    return names


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return change.X + 0.1", "returns is not used"),
        ("return range(100), change.X", "returns is not used"),
        ("change.X[0] = 0", "can only be read"),
        ("change.X += 0.1", "can only be read"),
        ("change.X = change.X + 0.1", "can only be read"),
    ],
)
def test_a_slip_gets_one_sentence_with_its_cure(names, capsys, body, words):
    exec(f"def mine(change): {body}\nrace(mine)", names)
    (sentence,) = capsys.readouterr().out.splitlines()
    assert words in sentence
    assert "change.offer(" in sentence


def test_the_result_of_an_offer_may_be_returned_and_other_errors_pass(names):
    response = names["watched"](lambda change: change.offer([0], change.X[:1]))
    assert dm.track("FDA1", dm.DMOEADM(response=response), 2, changes=2).detections.any()
    with pytest.raises(ValueError, match="invalid literal"):
        names["race"](lambda change: int("x"))
