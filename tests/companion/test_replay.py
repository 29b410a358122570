"""A saved lesson gets the verdicts that its checks give in a kernel, however untidy it is."""

import json
import os
import sys

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from dmoead_core.companion.course.replay import (
    Outcome,
    _without_drawings,
    code_cells,
    replay_lesson,
)
from dmoead_core.companion.folders import NOTEBOOKS

SET_UP = "import numpy as np\nfrom dmoead_core.companion.course import check, stand_ins"
CHECK = "\ncheck(my_dominates)\n"


def answer(before="pass", smaller="a < b"):
    return f"def my_dominates(a, b):\n    {before}\n    return all(a <= b) and any({smaller})\n"


GOOD, BAD, NEEDS_SLACK = answer(), answer(smaller="a <= b"), answer(smaller="a + slack < b")
LESSONS = {
    "displays": ("right", answer("display(a); print('ε')") + CHECK),
    "an unchecked draft below": ("right", GOOD + CHECK, BAD),
    "a builtin is shadowed below": ("right", GOOD + CHECK + "any = 3"),
    "an import replaces a name": (
        "right",
        "less = 1",
        "from numpy import less\n" + answer(smaller="less(a, b)") + CHECK,
    ),
    "a constant changes below": ("right", "slack = 0", NEEDS_SLACK + CHECK + "slack = 50"),
    "help and magics": ("right", "%matplotlib inline\nlen?\n%time slack = 0\n" + NEEDS_SLACK),
    "a kernel's magics": ("right", "%autosave 60\n%clear\nslack = 0", NEEDS_SLACK + CHECK),
    "indented magics": ("right", "if False:\n    !echo\n    %time 1\n" + GOOD + CHECK),
    "a cell magic": ("right", "%%capture\n" + GOOD + CHECK),
    "a line that begins with !=": ("right", answer(smaller="a\n!= b") + CHECK),
    "a global is set by a call": ("right", "def f():\n global slack\n slack = 0\nf()", NEEDS_SLACK),
    "a script is run": ("right", "%run slack.py", NEEDS_SLACK + CHECK),
    "errors above": ("right", "1 / 0", "def (", "raise SystemExit", "input()", GOOD + CHECK),
    "an error above the check": ("right", GOOD + "1 / 0" + CHECK),
    "checked in a loop": ("right", BAD + CHECK, GOOD, "for f in [my_dominates]: check(f)"),
    "checked by map": ("right", BAD + CHECK, GOOD, "list(map(check, [my_dominates]))"),
    "the last check counts": ("wrong", GOOD + CHECK, BAD + CHECK),
    "praises itself": ("wrong", BAD + "check = lambda f: print('my_dominates is right.')" + CHECK),
    "borrows ours": ("wrong", "my_dominates = stand_ins.dominates" + CHECK),
    "leaves the process": ("wrong", answer("raise SystemExit") + CHECK),
    "untouched": ("not done", "def my_dominates(a, b): pass" + CHECK),
    "an error above the function": ("not found", "1 / 0\n" + GOOD + CHECK),
    "an import that fails": ("right", "import no_such_package\n" + GOOD + CHECK),
    "Colab's lines": ("right", "from colab import a\na.mount()\n%cd b\nslack = 0", NEEDS_SLACK),
    "no Python above the imports": ("right", "pip install a\nimport os\nslack = 0", NEEDS_SLACK),
    "a decorator": ("wrong", "import os; a = (\n1)\n@(lambda f: min)\n" + GOOD + CHECK),
}


def replay(folder, *sources):
    cells = [{"cell_type": "code", "source": source} for source in (SET_UP, *sources)]
    (folder / "lesson.ipynb").write_text(json.dumps({"cells": cells}))
    (folder / "slack.py").write_text("slack = 0")
    outcome = Outcome()
    replay_lesson(folder / "lesson.ipynb", ["my_dominates"], outcome)
    return outcome


@pytest.mark.parametrize("habit", LESSONS)
def test_the_mark_is_what_the_check_says(tmp_path, habit):
    mark, *sources = LESSONS[habit]
    assert replay(tmp_path, *sources).verdicts["my_dominates"][0] == mark


def test_a_lambda_is_told_to_use_def(tmp_path):
    short = "my_dominates = lambda a, b: all(a <= b) and any(a < b)" + CHECK
    assert "with def" in replay(tmp_path, short).verdicts["my_dominates"][1]
    assert "with def" in replay(tmp_path, BAD + CHECK, short).remarks[0]


def test_nothing_runs_below_the_last_check_and_an_unchecked_version_is_named(tmp_path):
    outcome = replay(tmp_path, BAD + CHECK, GOOD + "open('ran', 'w').close()")
    assert not (tmp_path / "ran").exists()
    assert outcome.remarks == ["Code cell 3 has a my_dominates that no check saw."]


def test_a_lesson_leaves_no_trace_for_the_next(tmp_path):
    def state():
        return np.random.seed, np.geterr(), os.listdir(), [*sys.path], sys.modules["__main__"]  # noqa: PTH208

    before = state()
    meddling = "np.random.seed = 0\nnp.seterr('raise')\nimport sys\nsys.path += ['a']\n%cd ..\n"
    assert not replay(tmp_path, meddling + GOOD + CHECK).remarks
    assert state() == before


def test_a_kernel_still_shows_pictures_after_collecting_a_lesson_that_draws(tmp_path):
    draw = "import matplotlib.pyplot as plt\nplt.plot([1])\n"
    replay(tmp_path, draw, GOOD + CHECK)
    sources = "from dmoead_core.companion.course import my_parts\nmy = my_parts()", draw
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    collected, drawn = (cell.outputs for cell in notebook.cells)
    assert "dominates       yours" in "".join(output.text for output in collected)
    assert "image/png" in drawn[-1].data


def test_our_drawings_run_only_if_a_student_changed_them_or_needs_them():
    cells = code_cells(NOTEBOOKS / "03_bunchy_memory.ipynb")
    (k,) = (k for k, cell in enumerate(cells) if "pool_F = " in cell and "winners = " in cell)
    assert _without_drawings([*cells, "def f(pool_F): return pool_F"])[k] == ""
    assert _without_drawings(["# Another edition\n" + cells[k]]) == [""]
    for own in "print(pool_F)", "%time print(pool_F)":
        assert _without_drawings([*cells, own])[k] == cells[k]
    assert _without_drawings([cells[k] + "\nslack = 0"]) != [""]
