"""Notebook 26: its parameters, what it takes from the record, and its files."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.companion import paper, record, tables
from dmoead_core.companion.folders import NOTEBOOKS
from dmoead_core.companion.what_if import Question
from dmoead_core.files import read_csv

FILE = """
import dmoead_core as dm

def response(change):
    dm.bunchy_memory(change)
    change.offer([0], change.X[[1]])

def differential(mating):
    a, b = mating.parents(2)
    return mating.mutate(mating.x + 0.5 * (a - b))

DE = dm.DMOEADM(breed=differential, name="DE")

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
    return len(question.listed) - len(record.look_up(record.listing(question.listed)))


def test_the_defaults_are_table_3_and_need_no_run():
    question = Question()
    assert (question.cells, question.algorithms) == (list(paper.CELLS), list(paper.ALGORITHMS))
    assert not to_run(question)
    assert len(question.listed) == 2880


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
    assert text.conditions == listed.conditions
    assert (listed.runs, listed.seed, listed.cells) == (2, 7, [("FDA1", 5, 5), ("DF2", 5, 5)])
    read = {each["algorithm"] for each in text.conditions if "initial_ideal" in each}
    assert read == {"dMOEAD-M", "response"}
    assert {each.get("initial_ideal", 0) for each in text.conditions} == {0}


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
        *(("vary", value, {}) for value in ["neighbours", "neighbors=5", "neighbours=", 5]),
        *(("vary", value, {}) for value in ["neighbours=5,many", "neighbours=5;eta_c=1", "name=a"]),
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
    found = [(each["reading"], each["pool_size"]) for each in question.conditions]
    assert found == [("pool of 100", 100), ("our defaults", None)]


def test_each_thing_in_a_file_gets_a_label_of_its_own():
    names = ["response", "small", "named", "first", "second"]
    question = Question("mine.py:line", ["dMOEAD-M", *(f"mine.py:{name}" for name in names)])
    assert question.algorithms == ["dMOEAD-M", "response", "small", "ε & 50%|", "first", "second"]
    assert question.cells == [("a line", 25, 5)]


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        ({"pop_size": 100, "seed": 27, "runs": 3}, 0),
        ({"algorithms": "mine.py:same"}, 0),
        ({"seed": 1}, 3),
        ({"pop_size": 50}, 90),
        ({"changes": 99}, 90),
        ({"algorithms": "mine.py:small"}, 90),
        ({"reading": "z starts at 0"}, 0),
        ({"reading": "pool of 100"}, 0),
        ({"vary": "neighbours=21"}, 90),
    ],
)
def test_only_what_the_record_lacks_is_run(options, runs):
    assert to_run(Question(**{"problems": "FDA1", "algorithms": "dMOEAD-M"} | options)) == runs


@pytest.mark.parametrize("reading", [None, "z starts at 0", "FDA3mod's front even in x1"])
def test_what_the_record_gives_is_what_a_run_would(reading):
    (run,) = Question("FDA3mod", "dMOEAD-M", "25,10", reading=reading, runs=1, seed=2).listed
    made = tables.run_means(dm.track(run.problem, run.algorithm, 25, 10, seed=2).to_frame())
    held = record.look_up(record.listing([run]))
    pd.testing.assert_frame_equal(made[record.BY_RUN], held, check_exact=True, check_dtype=False)


@pytest.mark.parametrize(
    ("vary", "columns"),
    [
        (" Neighbours = 5, 20", ["neighbours=5", "neighbours=20"]),
        ("eta_c=10", ["eta_c=10"]),
        ("decomposition=pbi", ["decomposition=pbi"]),
        ("reset_ideal=True", ["reset_ideal=True"]),
    ],
)
def test_each_value_is_a_column_beside_the_papers_algorithm(vary, columns):
    question = Question("FDA1", "ICADMO", vary=vary)
    assert question.algorithms == ["ICADMO", "dMOEAD-M", *columns]
    assert question.reference == "dMOEAD-M"
    for run in question.listed:
        if run.algorithm_label in question.values:
            assert getattr(run.algorithm, question.varied) == question.values[run.algorithm_label]


def papermill(words, edit=("", "")):
    """Run the notebook, and return its page without the pictures, its runs and what it printed."""
    Path("26.ipynb").write_text(
        (NOTEBOOKS / "26_what_if.ipynb").read_text("utf-8").replace(*edit), "utf-8"
    )
    words += " -p out 2027_02_01 -p store store -p jobs 1"
    subprocess.run(
        [sys.executable, "-m", "papermill", "26.ipynb", "o.ipynb", *words.split()], check=True
    )
    cells = json.loads(Path("o.ipynb").read_bytes())["cells"]
    printed = "".join(
        "".join(it.get("text", "")) for cell in cells for it in cell.get("outputs", [])
    )
    page = Path("2027_02_01/what_if.md").read_text("utf-8")
    assert page.count("data:image/png") == 2
    return page.split("![")[0], read_csv("2027_02_01/what_if.csv"), printed


def test_a_response_in_a_file_becomes_a_fifth_column(tmp_path):
    words = "-p algorithms paper,mine.py:named -p problems dMOP2 -p settings 5,10;3,10 -p runs 4"
    page, runs, _ = papermill(words)
    assert runs.groupby("source").size().to_dict() == {"record": 16, "run here": 24}
    assert len(list(tmp_path.glob("store/*/*/*"))) == 24
    assert "4 runs (seeds 0 to 3) of 100 environments" in page
    means = runs.pivot_table("rgd_mean", "tau_t", "algorithm")
    ratios = means["ε & 50%|"] / means["dMOEAD-M"]
    assert page.startswith(rf"**Over 2 cells, ε &amp; 50%\| has {ratios.prod() ** 0.5:.2f} times")
    assert re.search(rf"^\| dMOP2 \(5, 10\) \| \**{ratios[5]:.2f} \(p=", page, re.MULTILINE)
    out = tmp_path / "2027_02_01"
    assert (out / "what_if.tex").read_bytes().isascii()
    assert (out / "what_if.tex").read_text().count(r"\dag") == 1 + 2 * 4
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\begin{document}\input{what_if}\end{document}"
        (out / "t.tex").write_text(document)
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=out, check=True)


def test_the_edited_response_takes_part_and_the_earlier_page_is_kept(tmp_path):
    words = "-p problems dMOP2 -p settings 2,10 -p changes 9 -p runs 2 -p seed 5"
    _, first, _ = papermill(words)
    earlier = (tmp_path / "2027_02_01/what_if.md").read_bytes()
    _, second, printed = papermill(words, ("change.X[::2] + move", "change.X[::2] - move"))
    assert list(first["algorithm"].unique()) == [*paper.ALGORITHMS, "look ahead"]
    differs = first["rgd_mean"] != second["rgd_mean"]
    assert set(first["algorithm"][differs]) == {"look ahead"}
    assert "look ahead on dMOP2, with runs = 2" in printed
    assert "Kept the earlier what_if.md as what_if.1.md" in printed
    assert (tmp_path / "2027_02_01/what_if.1.md").read_bytes() == earlier


def test_a_sweep_beside_a_breeding_function():
    words = "-p algorithms mine.py:DE -p problems dMOP2 -p settings 2,10 -p changes 5 -p runs 2"
    page, runs, _ = papermill(f"{words} -p vary neighbours=5,40 -p version 1")
    assert "| cell | neighbours=5 | neighbours=40 | rGD of dMOEAD-M | DE |" in page
    means = runs.groupby("neighbours")["rgd_mean"].mean()
    assert f"neighbours={means[[5, 40]].idxmin():g}, the best of the 2 values" in page
    assert "so few runs cannot show a difference" in page
