"""Notebook 26: its parameters, what it takes from the record, and its files."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.companion import paper, tables
from dmoead_core.companion.folders import NOTEBOOKS
from dmoead_core.companion.what_if import Question
from dmoead_core.files import read_csv

FILE = """
import dmoead_core as dm

def response(change):
    dm.bunchy_memory(change)
    change.offer([0], change.X[[1]])

def two(x, t):
    return x[0], 1 - x[0]

class Still(dm.Algorithm):
    def evolve(self, population):
        pass

small, same = dm.DMOEADM(pop_size=30), dm.DMOEADM()
named = dm.DMOEADM(response=response, name="\\u03b5 & 50%|")
first, second = Still(), Still(pop_size=9)
line = dm.Problem(two, [0], [1], front=lambda t: [[0, 1], [1, 0]], name="a line")
blind = dm.Problem(two, [0], [1])
"""


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(FILE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def to_run(question):
    return {(*part.problem, *part.algorithm) for part in question.parts if part.missing}


def test_the_defaults_are_table_3_and_need_no_run():
    question = Question()
    assert (question.cells, question.algorithms) == (list(paper.CELLS), list(paper.ALGORITHMS))
    assert not to_run(question)
    assert sum(len(held) for part in question.parts for held in part.recorded) == 2880


@pytest.mark.parametrize(
    "settings",
    [
        "10,10;25,5",
        "(10, 10); (25, 5);",
        "[[10,10],[25,5]]",
        [[10, 10], [25, 5]],
        ["10,10", "25,5"],
    ],
)
def test_settings_as_text_or_lists(settings):
    assert Question("fda1", settings=settings).cells == [("FDA1", 10, 10), ("FDA1", 25, 5)]


def test_the_others_as_text_or_lists():
    text = Question(
        "FDA1,df2", "paper,mine.py:response", "5,5", "3", "40", "z starts at 0", "2", "7"
    )
    lists = ["FDA1", "DF2"], ["paper", "mine.py:response"], [5, 5], [3], [40], ["z starts at 0"]
    listed = Question(*lists, [2], [7])
    assert [part.columns for part in text.parts] == [part.columns for part in listed.parts]
    assert (listed.runs, listed.seed, listed.cells) == (2, 7, [("FDA1", 5, 5), ("DF2", 5, 5)])
    read = {part.columns["algorithm"] for part in text.parts if "initial_ideal" in part.columns}
    assert read == {"dMOEAD-M", "response"}
    assert {part.columns.get("initial_ideal", 0) for part in text.parts} == {0}


@pytest.mark.parametrize(
    ("parameter", "value", "others"),
    [
        *(("problems", value, {}) for value in ["FDA9", "", 3, "no.py:x", "mine.py:blind"]),
        *(("algorithms", f"mine.py:{name}", {}) for name in ["two", "line", "absent"]),
        ("algorithms", [dm.DMOEADM(pop_size=50)], {}),
        *(("settings", value, {}) for value in ["10", "10,10,25,5", "0,5", "a,b", 10.5, []]),
        *((name, value, {}) for name in ["changes", "pop_size", "runs"] for value in [0, "x", 2.5]),
        ("pop_size", "50,100", {}),
        ("pop_size", 50, {"algorithms": "mine.py:small"}),
        ("reading", "z starts at 1", {}),
        ("reading", "z starts at 0", {"algorithms": dm.DMOEADM(initial_ideal=1, name="one")}),
        ("seed", -1, {}),
        ("seed", True, {}),
    ],
)
def test_nonsense_is_refused_by_name(parameter, value, others):
    with pytest.raises((TypeError, ValueError), match=f"^{parameter}"):
        Question(**{parameter: value}, **others)


@pytest.mark.parametrize(("problem", "size"), [("FDA4", None), ("DF10", None), ("FDA1", 200)])
def test_a_reading_is_applied_wherever_it_could_matter(problem, size):
    question = Question(problem, "dMOEAD-M,mine.py:response", pop_size=size, reading="pool of 100")
    found = [(part.columns["reading"], part.columns["pool_size"]) for part in question.parts]
    assert found == [("pool of 100", 100), ("our defaults", None)]


def test_each_thing_in_a_file_gets_a_label_of_its_own():
    names = ["response", "small", "named", "first", "second"]
    question = Question("mine.py:line", ["dMOEAD-M", *(f"mine.py:{name}" for name in names)])
    assert question.algorithms == ["dMOEAD-M", "response", "small", "ε & 50%|", "first", "second"]
    assert question.cells == [("a line", 25, 5)]


@pytest.mark.parametrize(
    ("options", "run", "printed"),
    [
        ({"pop_size": 100, "seed": 27, "runs": 3}, False, True),
        ({"algorithms": "mine.py:same"}, False, True),
        ({"seed": 1}, True, True),
        ({"pop_size": 50}, True, False),
        ({"changes": 99}, True, False),
        ({"algorithms": "mine.py:small"}, True, False),
        ({"reading": "z starts at 0"}, False, False),
        ({"reading": "pool of 100"}, False, True),
    ],
)
def test_only_the_papers_protocol_has_the_record_and_printed_numbers(options, run, printed):
    (part,) = Question(**{"problems": "FDA1", "algorithms": "dMOEAD-M"} | options).parts
    assert (bool(part.missing), bool(part.recorded)) == (run, not run)
    assert bool(part.columns["printed_as"]) == printed


@pytest.mark.parametrize("reading", [None, "z starts at 0", "FDA3mod's front even in x1"])
def test_what_the_record_gives_is_what_a_run_would(reading):
    (part,) = Question("FDA3mod", "dMOEAD-M", "25,10", reading=reading, runs=1, seed=2).parts
    made = dm.run_study(part.problem, part.algorithm, (25, 10), 1, None, seed=2, jobs=1)
    held = part.recorded[0].reset_index(drop=True)
    pd.testing.assert_frame_equal(tables.run_means(made), held, rtol=1e-12, check_dtype=False)


def test_a_response_in_a_file_becomes_a_fifth_column(tmp_path):
    words = "-p algorithms paper,mine.py:named -p problems dMOP2 -p settings 5,10;3,10 -p runs 4"
    words += " -p out 2027_02_01 -p store store -p jobs 1"
    notebook = NOTEBOOKS / "26_what_if.ipynb"
    subprocess.run(
        [sys.executable, "-m", "papermill", notebook, "o.ipynb", *words.split()], check=True
    )
    out = tmp_path / "2027_02_01"
    runs = read_csv(out / "what_if.csv")
    assert runs.groupby("source").size().to_dict() == {"record": 16, "run here": 24}
    assert len(list(tmp_path.glob("store/*/*/*"))) == 24
    page = (out / "what_if.md").read_text("utf-8")
    assert "4 runs (seeds 0 to 3) of 100 environments" in page
    recorded, new = re.findall(r"^\| dMOP2 .* mean .*", page, re.MULTILINE)[:2]
    assert (recorded.count("†"), recorded.count("("), "(3.90E-02)" in recorded) == (4, 5, True)
    assert (new.count("†"), new.count("(")) == (0, 1)
    assert (out / "what_if.png").is_file()
    assert (out / "what_if.tex").read_bytes().isascii()
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\begin{document}\input{what_if}\end{document}"
        (out / "t.tex").write_text(document)
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=out, check=True)


@pytest.mark.skipif(os.name == "nt", reason="the loop is for a POSIX shell")
def test_the_sweep_in_the_docs(tmp_path):
    page = (NOTEBOOKS.parent / "docs" / "reproducing.md").read_text("utf-8")
    loop, plot = re.search(r"```sh\n(for .*?)```.*?```python\n(.*?)```", page, re.DOTALL).groups()
    small = f"{sys.executable} -m papermill -p runs 2 -p changes 2 -p jobs 1 {NOTEBOOKS}"
    loop = loop.replace("papermill notebooks", small).replace("25 50 100", "25 50")
    subprocess.run(["sh", "-ec", loop], check=True)
    with pytest.warns(UserWarning, match="several versions"):
        exec(plot, names := {})
    assert sorted(set(names["runs"]["pop_size"])) == [25, 50]
    assert "The population size is 50." in (tmp_path / "sweep/50/what_if.md").read_text("utf-8")
