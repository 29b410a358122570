"""The ablation's exercise: its check passes the solution, and explains the typical mistakes."""

import re

import matplotlib.pyplot as plt
import nbformat
import pytest

from dmoead_core.companion.folders import NOTEBOOKS

CELLS = nbformat.read(NOTEBOOKS / "40_ablation.ipynb", 4).cells


def tagged(*tags):
    return [cell.source for cell in CELLS if set(tags) & set(cell.metadata.get("tags", []))]


(STARTER,) = tagged("exercise")
(SOLUTION,) = re.findall(r"```python\n(.*?)```", "".join(tagged("solution")), re.DOTALL)


@pytest.fixture
def verdict(capsys):
    namespace = {"__name__": "__main__"}
    with plt.rc_context():  # the notebook sets the style
        for source in tagged("parameters", "definitions"):
            exec(source, namespace)

    def on(answer):
        capsys.readouterr()
        exec(f"{answer}\n{STARTER.splitlines()[-1]}", namespace)
        return capsys.readouterr().out

    return on


def test_a_response_of_ten_lines_beats_the_memory(verdict):
    assert verdict(SOLUTION).startswith("my_response is right.")
    assert len(SOLUTION.splitlines()) <= 10


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("[change.upper]", "members[:1] + 0.01", "moves no member"),
        ('change.memory.get("last")', 'change.memory["last"]', "stopped with KeyError"),
        ('change.memory.get("last")', "fingerprint", "moves no member"),
        ("if fingerprint in files", "if fingerprint in files and change.rng.random() < 0.2", "0.7"),
        ("if fingerprint in files", "for fingerprint in files", "spends too much"),
    ],
)
def test_a_mistake_is_put_into_words(verdict, right, wrong, words):
    assert right in SOLUTION
    said = verdict(SOLUTION.replace(right, wrong))
    assert said.startswith("my_response is not right yet.")
    assert words in said
