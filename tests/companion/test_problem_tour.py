"""A problem that a cell defines is told from the paper's, whatever the reader edits."""

import nbformat
import numpy as np
import pytest

import dmoead_core as dm
from dmoead_core.companion.folders import NOTEBOOKS
from dmoead_core.companion.problem_tour import beside_table1, set_and_front


def fda1(n=20, swing=1, swing_of_set=1, lowest=-1, points=500):
    def objectives(x, t):
        g = 1 + np.sum((x[1:] - swing * np.sin(0.5 * np.pi * t)) ** 2)
        return x[0], g * (1 - np.sqrt(x[0] / g))

    def pareto_set(t):
        X = np.full((points, n), swing_of_set * np.sin(0.5 * np.pi * t))
        X[:, 0] = np.linspace(0, 1, points)
        return X

    def front(t):
        return problem.evaluate(pareto_set(t), t)

    problem = dm.Problem(objectives, [0] + [lowest] * (n - 1), [1] * n, front=front)
    return problem, pareto_set


@pytest.mark.parametrize(
    ("edit", "same", "wrong_set"),
    [
        ({}, True, False),
        ({"n": 5}, False, False),
        ({"lowest": -2}, False, False),
        ({"points": 10}, False, False),
        ({"swing": 0.5, "swing_of_set": 0.5}, False, False),
        ({"swing": 0.5}, False, True),
        ({"swing_of_set": 0.5}, False, True),
    ],
    ids=str,
)
def test_an_edit_is_noticed_and_so_is_a_set_that_was_left_behind(edit, same, wrong_set):
    text = beside_table1("FDA1", *fda1(**edit)).data
    assert ("gives the same values" in text) == same
    assert ("no longer this FDA1" in text) != same
    assert ("some points beat" in text) == wrong_set


@pytest.mark.parametrize("name", ["dMOP2", "FDA5"])
def test_the_picture_shows_the_set_and_the_front_of_its_time(name):
    problem = dm.get_problem(name)
    left, right = set_and_front(problem, problem.pareto_set, 0.4, [0, 1], variable=3).axes
    assert np.array_equal(left.lines[-3].get_xydata(), problem.pareto_set(0.4)[:, [0, 2]])
    assert np.array_equal(right.lines[-1].get_xydata(), problem.pareto_front(0.4)[:, :2])


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("1*.ipynb")), ids=lambda path: path.stem)
def test_each_notebook_agrees_with_the_core_and_has_a_slider(path):
    """nbval holds the saved sentence to what the cell gives."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert any("\nsliders(" in cell.source for cell in cells)
    (defining,) = (cell for cell in cells if "beside_table1(" in cell.source)
    (shown,) = (output.data["text/markdown"] for output in defining.outputs)
    assert "gives the same values" in shown
    assert "some points beat" not in shown
