"""The lessons' exercises: each check passes the solution, and explains the typical mistakes."""

import ast
import functools
import io
import re
import shutil

import ipywidgets
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

from dmoead_core.cli.commands import app
from dmoead_core.companion import teaching
from dmoead_core.companion.course import check, collecting, my_parts, stand_ins
from dmoead_core.companion.course.class_copy import copy_notebooks
from dmoead_core.companion.course.exercises import CHECKS
from dmoead_core.companion.course.exercises import LESSONS as HOMES
from dmoead_core.companion.course.trial import WrongAnswerError
from dmoead_core.companion.folders import NOTEBOOKS
from dmoead_core.files import read_csv

LESSONS = {
    path.name[:2]: nbformat.read(path, 4).cells for path in sorted(NOTEBOOKS.glob("0[1-7]_*"))
}
# A function's name: its lesson, and the cells of its task, starter and solution.
EXERCISES = {
    re.match(r"def (\w+)", cell.source)[1]: (lesson, *cells[k - 1 : k + 2])
    for lesson, cells in LESSONS.items()
    for k, cell in enumerate(cells)
    if "exercise" in cell.metadata.get("tags", [])
}
# A mistake: a piece of the solution, what the student wrote instead, and words that they must get.
MISTAKES = {
    "my_tchebycheff": [
        ("np.max", "np.sum", "weighted sum"),
        ("np.max", "np.min", "smallest term"),
        ("F - ideal", "F", "from the ideal point"),
        ("np.abs", "", "absolute value"),
        (", axis=-1", "", "one value for each row"),
        ("axis=-1", "axis=1", "stopped with AxisError"),
    ],
    "my_pair": [
        ("[0.2, 0.5], [0.5, 0.5]", "[0.5, 0.5], [0.2, 0.5]", "must dominate"),
        ("[0.2, 0.5]", "[0.2, 0.2]", "not fooled"),
        ("[0.2, 0.5], ", "", "two points"),
    ],
    "my_neighbourhoods": [
        (":T]", "1 : T + 1]", "its own nearest"),
        ("argsort", "sort", "not distances"),
        ("[:, :T]", "[:, :T] * 1.0", "these are floats"),
        ("[:, :T]", "[:T]", "a row of T numbers"),
        (
            "weights[:, None] - weights",
            "(weights[:, None] - weights)[..., :1]",
            "all the objectives",
        ),
    ],
    "my_delta": [
        ("np.mean", "np.sum", "not the sum"),
        ("norm(old", "norm(new", "not of the new"),
        (" / (sizes + 1e-12)", "", "Divide it"),
        (" + 1e-12", "", "epsilon"),
        (", axis=1", "", "one ratio for each member"),
    ],
    "my_threshold": [
        ("0.99", "0.01", "too low"),
        ("0.99", "0.95", "too low"),
        ("step=0", "step=0.1", "too high"),
        ("deltas(noise", "deltas(0.001", "too low"),
    ],
    "my_store": [
        ("[-bunches:]", "", "Drop the oldest"),
        ("[-bunches:]", "[:bunches]", "Drop the oldest"),
        ("*pool, X[rows]", "X[rows], *pool", "new one last"),
        ("X[rows]", "X", "members in `rows`"),
        ("X[rows]", "[X[row] for row in rows]", "Store a copy"),
    ],
    "my_retrieve": [
        ("values.argmin()", "-1", "best point must win"),
        ("values[best] <", "-1 <", "must not replace"),
        ("values[best] <", "values[best] <=", "tie"),
        ("weights[row]", "weights[j]", "weights[rows[j]]"),
        ("X[row], F[row] = pool[best, j], ", "F[row] = ", "in X and in F"),
        (", z)\n        best", ", 0)\n        best", "from z"),
        ("return X, F", "return X", "Return 2 arrays"),
    ],
    "my_crossover": [
        ("(eta + 1)", "(eta + 2)", "between the parents"),
        ("1 / (eta + 1)", "1 / eta + 1", "Mind the brackets"),
        ("(eta + 1)", "11", "not a fixed eta"),
        (" ** (1 / (eta + 1))", " ** (eta + 1)", "exponent"),
        ("(parent - mate)", "(mate - parent)", "the parent itself"),
        ("1 / (2 * (1 - u))", "2 * (1 - u)", "beyond the parent"),
        ("u <= 0.5", "u[0] <= 0.5", "its own u"),
    ],
    "my_mutate": [
        (" * (upper - lower)", "", "share of the range"),
        ("(upper - lower)", "upper", "its own range"),
        ("lower, upper)\n", "lower, None)\n", "upper bound"),
        ("1 / (eta + 1)", "eta + 1", "exponent"),
        ("x + share", "x - share", "downwards"),
        ("1 / (eta + 1)", "1 / eta + 1", "Mind the brackets"),
        ("(eta + 1)", "21", "not a fixed eta"),
    ],
    "my_update": [
        ("z = np.minimum(z, f)", "pass", "lower z"),
        ("np.minimum(z, f)", "f", "not even z"),
        ("<=", "<", "tie"),
        ("<=", ">=", "worse than everyone"),
        ("weights[near]", "weights[near[0]]", "its own weights"),
        ("X[near[wins]], F[near[wins]]", "X[near][wins], F[near][wins]", "takes the row"),
    ],
    "my_restart": [
        ("change.replace(np.arange(len(points)), points)", "pass", "stayed as they were"),
        ("change.replace", "change.offer", "stayed as they were"),
        ("change.lower, change.upper", "0, 1", "Draw evenly"),
        ("change.rng", "np.random.default_rng(1)", "very same points"),
        ("change.replace(np.arange(len(points)), points)", "change.X[:] = points", "read-only"),
    ],
    "my_predict": [
        ('change.memory["centre"] = centre', "pass", "no member moved"),
        ('["centre"] = centre', '.setdefault("centre", centre)', "you moved members by"),
        ("change.X + drift", "change.X + drift / 2", "you moved members by"),
        ("change.X + drift", "change.X - drift", "against the drift"),
        ("change.offer", "change.replace", "Use change.offer"),
    ],
    "my_dominates": [
        (" and any(a < b)", "", "its equal"),
        ("all(a <= b)", "all(a < b)", "equal in the rest"),
        ("all(a <= b)", "sum(a) < sum(b)", "One worse objective"),
        ("all(a <= b) and any(a < b)", "all(a >= b) and any(a > b)", "Smaller is better"),
    ],
    "my_crowding": [
        (" / extent", "", "Divide each gap"),
        ("+=", "=", "Add up"),
        ("np.inf", "0", "np.inf"),
        (" - column.min()", "", "largest minus smallest"),
        ("extent > 0", "True", "range of 0"),
        ("np.argsort(column)", "np.argsort(F[:, 0])", "gap between"),
        ("return distance", "return distance[order]", "in the order of F"),
    ],
    "my_rgd": [
        (
            "points - p, axis=1).min() for p in front",
            "front - p, axis=1).min() for p in points",
            "wrong side",
        ),
        ("np.mean", "np.sum", "sum of the walks"),
        (".min()", ".min() ** 2", "Take the root"),
        (".min()", ".mean()", "nearest"),
    ],
    "my_jury": [
        (" ** 0.01", "", "shorter walk"),
        ("linspace(0, 1, 500) ** 0.01", "linspace(0.9, 1, 500)", "two ends"),
        (" ** 0.01", "[:, None]", "one list"),
    ],
}


def solution(name):
    return re.search(r"```python\n(.*?)```", EXERCISES[name][3].source, re.DOTALL)[1]


def run_cells(cells, namespace):
    with plt.rc_context():  # a lesson sets the style
        for cell in cells:
            exec(cell.source, namespace)
    return namespace


@functools.cache
def set_up(lesson):
    return run_cells(LESSONS[lesson][1:3], {})


def verdict(name, source, capsys):
    namespace = dict(set_up(EXERCISES[name][0]))
    exec(source, namespace)
    check(namespace[name])
    return capsys.readouterr().out


def test_every_check_has_an_exercise_and_mistakes():
    assert set(CHECKS) == set(EXERCISES) == set(MISTAKES)
    for part, (lesson, _) in stand_ins.PARTS.items():
        assert EXERCISES[f"my_{part}"][0] == lesson


@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_has_a_question_goals_a_slider_and_answers(lesson):
    cells = LESSONS[lesson]
    assert cells[0].source.splitlines()[0].endswith("?")
    assert "**Goals.**" in cells[0].source
    (slider,) = (k for k, cell in enumerate(cells) if re.search(r"^sliders\(", cell.source, re.M))
    assert any("image/png" in output.get("data", {}) for output in cells[slider].outputs)
    assert cells[slider - 1].source.startswith("**Try it")
    for k, cell in enumerate(cells):
        if "**Try it" in cell.source:
            assert "solution" in cells[k + 1 + (k + 1 == slider)].metadata.tags
        if cell.cell_type == "code" and re.search(r"\b(plt|ax)\.|parse_whole", cell.source):
            assert cell.metadata.jupyter.source_hidden


@pytest.mark.parametrize("name", EXERCISES)
def test_the_starter_fails_and_the_solution_passes(name, capsys):
    _, task, starter, answer = EXERCISES[name]
    assert "<summary>Hint</summary>" in task.source
    assert "solution" in answer.metadata.tags
    assert starter.source.splitlines()[0] == solution(name).splitlines()[0]
    assert "is right" not in verdict(name, starter.source, capsys)
    assert verdict(name, solution(name), capsys).startswith(f"{name} is right.")


@pytest.mark.parametrize(
    ("name", "right", "wrong", "words"),
    [(name, *mistake) for name in MISTAKES for mistake in MISTAKES[name]],
)
def test_a_mistake_is_put_into_words_with_an_input(name, right, wrong, words, capsys):
    assert right in solution(name)
    said = verdict(name, solution(name).replace(right, wrong), capsys)
    assert said.startswith(f"{name} is not right yet.")
    assert words in said
    assert re.search("Given|it gave|FDA1", said)


@pytest.mark.parametrize("name", EXERCISES)
@pytest.mark.parametrize("result", ["...", "'text'", "[[1], [2, 3]]", "{}", "np.nan", "1 / 0"])
def test_nonsense_gets_words_and_no_traceback(name, result, capsys):
    assert "not right yet" in verdict(name, f"def {name}(*inputs): return {result}", capsys)


def test_a_check_of_something_else_lists_the_names(capsys):
    check(3.5)
    assert "my_tchebycheff" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "least", "most"), [("my_restart", 10, np.inf), ("my_predict", 0, 1 / 1.3)]
)
def test_the_responses_fare_as_their_solutions_say(name, least, most, capsys):
    scores = re.findall(r"\d+\.\d+", verdict(name, solution(name), capsys))
    yours, memory = np.array(scores, dtype=float).reshape(2, 2).mean(axis=1)
    assert least < yours / memory < most


@pytest.fixture
def student(tmp_path):
    copy_notebooks(tmp_path, student=True)
    return tmp_path


def fill_in(folder, name, source):
    (path,) = folder.glob(f"{EXERCISES[name][0]}_*")
    notebook = nbformat.read(path, 4)
    (starter,) = (cell for cell in notebook.cells if cell.source.startswith(f"def {name}("))
    starter.source = source
    nbformat.write(notebook, path)


def test_no_line_of_a_solution_is_in_the_student_edition(student):
    pages = [path for path in student.rglob("*") if path.suffix in (".ipynb", ".md", ".py")]
    text = "".join(path.read_text("utf-8") for path in pages).replace('\\"', '"')
    for name in EXERCISES:
        longest = max(map(ast.unparse, ast.parse(solution(name)).body[0].body), key=len)
        assert longest not in text
        assert max(solution(name).splitlines()[1:], key=len).strip() not in text


def test_a_students_parts_are_collected_and_wrong_ones_are_not(student, capsys):
    with_a_helper = (
        "%time 1\nimport math\nTINY = 1e-12\n"
        "def ratio(a, b): return math.dist(a, b) / (math.hypot(*a) + TINY)\n"
        "def my_delta(old, new): return sum(map(ratio, old, new)) / len(old)\nraise SystemExit"
    )
    fill_in(student, "my_delta", with_a_helper)
    for name in "my_tchebycheff", "my_update":
        fill_in(student, name, solution(name))
    fill_in(student, "my_dominates", "def my_dominates(a, b): return all(a <= b)")
    fill_in(student, "my_crowding", "def my_crowding(F: oops")
    next(student.glob("06_*")).write_text("not a notebook")
    my = my_parts(student)
    said = capsys.readouterr().out
    assert re.findall(r"(\w+) +yours", said) == ["tchebycheff", "delta", "update"]
    assert re.search("dominates +a stand-in. A point does not dominate its equal", said)
    assert (my.delta.__name__, my.dominates) == ("my_delta", stand_ins.dominates)
    assert my.update.__wrapped__.__globals__["tchebycheff"] is my.tchebycheff


def test_what_passes_in_its_lesson_works_in_lesson_07(student, capsys):
    constants = "INF = float('inf')\nENDS = []\nENDS.append(INF)\n"
    afterwards = "check(my_crowding)\nENDS = [0]\nlen = 3"
    answer = solution("my_crowding").replace("np.inf", "ENDS[0]")
    fill_in(student, "my_crowding", constants + answer + afterwards)
    untidy = "def my_tchebycheff(F, w, z):\n F -= z\n return np.max(w * abs(F), axis=-1).tolist()"
    fill_in(student, "my_tchebycheff", untidy)
    for name in "my_retrieve", "my_update":
        fill_in(student, name, solution(name))
    my = my_parts(student)
    yours = re.findall(r"(\w+) +yours", capsys.readouterr().out)
    assert yours == ["tchebycheff", "retrieve", "update", "crowding"]
    for name in yours:
        CHECKS[f"my_{name}"](getattr(my, name))
    F = np.ones((2, 3, 2))
    assert my.tchebycheff(F, [0.5, 0.5], [0, 1]).tolist() == [[0.5] * 3] * 2
    assert F.min() == 1


def test_lesson_07_finds_a_solved_copy_and_outlasts_an_endless_lesson(student, monkeypatch, capsys):
    blank = (student / "05_baselines.ipynb").read_bytes()
    fill_in(student, "my_dominates", solution("my_dominates"))
    (student / "05_baselines.ipynb").rename(student / "homework, second try.ipynb")
    (student / "05_baselines.ipynb").write_bytes(blank)
    assert collecting.saved_answer(student, "05", "my_dominates").__name__ == "my_dominates"
    assert capsys.readouterr() == ("", "")
    fill_in(student, "my_rgd", "while True: pass\ncheck(my_rgd)")
    monkeypatch.setattr(collecting, "_SECONDS", 1)
    with pytest.raises(WrongAnswerError, match="ran for more than 1 seconds"):
        collecting.saved_answer(student, "06", "my_rgd")
    fill_in(student, "my_delta", solution("my_delta") + "\ncheck(my_delta)\nwhile True: pass")
    monkeypatch.setattr(collecting, "_SECONDS", 5)
    assert collecting.saved_answer(student, "02", "my_delta").__name__ == "my_delta"


def test_a_function_of_the_core_earns_nothing_under_another_name(capsys):
    renamed = functools.partial(stand_ins.dominates)
    renamed.__name__ = "my_dominates"
    check(renamed)
    assert "is the core's" in capsys.readouterr().out


def test_the_student_edition_has_no_outputs_in_its_lessons_and_no_plain_code(student):
    assert not [*student.rglob("08_*"), *student.rglob("plain.py")]
    for path in student.glob("[01]?_*.ipynb"):
        first, *cells = nbformat.read(path, 4).cells
        text = "".join(cell.source for cell in [first, *cells])
        assert ("Before you begin" in first.source) != ("Run → Run All Cells" in text), path.name
        assert "notebook 08" not in text.lower()
        assert not any(cell.get("outputs") for cell in cells)


def test_a_class_is_marked_whatever_one_student_does(student, tmp_path_factory):
    assert {name: exercise[0] for name, exercise in EXERCISES.items()} == HOMES
    room, names = tmp_path_factory.mktemp("class"), ["007", "=王 芳", "crash", "empty", "loop"]
    for name in names:
        shutil.copytree(student, room / name / "hand-in", ignore=lambda *_: ["reference"])
    for name in EXERCISES:
        fill_in(room / "=王 芳" / "hand-in", name, solution(name))
    fill_in(
        room / "007" / "hand-in", "my_tchebycheff", "def my_tchebycheff(*given): return input()"
    )
    next(room.glob("007/*/06_*")).write_text("[broken")
    fill_in(room / "crash" / "hand-in", "my_delta", "import os\ndef my_delta(*given): os._exit(0)")
    fill_in(room / "loop" / "hand-in", "my_delta", "def my_delta(*given):\n while True: pass")
    shutil.rmtree(room / "empty" / "hand-in")
    assert CliRunner().invoke(app, ["mark", str(room), "--time-limit", "30"]).exit_code == 0
    marks = read_csv(room / "marks.csv").set_index("student")
    assert (list(marks.index), list(marks)) == (names, [*HOMES, "total", "notes"])
    assert set(marks.loc["=王 芳"].dropna()) == {"right", 16}
    assert list(marks["my_delta"]) == ["not done", "right", "crashed", "not found", "out of time"]
    assert list(marks.loc["007", ["my_tchebycheff", "my_rgd"]]) == ["wrong", "not found"]
    later = marks.loc[["crash", "loop"], ["my_threshold", "my_store"]]
    assert later.to_numpy().tolist() == [["not reached", "not done"]] * 2


def test_the_solutions_run_together_and_lesson_07_notices_a_frozen_z(student, monkeypatch, capsys):
    for part in stand_ins.PARTS:
        fill_in(student, f"my_{part}", solution(f"my_{part}"))
    monkeypatch.chdir(student)
    code = [cell for cell in LESSONS["07"] if cell.cell_type == "code"]
    in_view = [
        cell for cell in code if not {"check", "hide-input"} & set(cell.metadata.get("tags", []))
    ]
    first_check = next(cell for cell in code if "check" in cell.metadata.get("tags", []))
    namespace = run_cells([*code[:2], *in_view[1:], first_check], {})
    assert capsys.readouterr().out.count(" yours\n") == len(stand_ins.PARTS)
    namespace["my"].update = lambda *given: (*stand_ins.update(*given)[:2], given[-1])
    with pytest.raises(AssertionError, match="below the ideal point"):
        run_cells([first_check], namespace)


def pixels(image, frame=0):
    picture = Image.open(io.BytesIO(image.data))
    picture.seek(frame)
    return np.asarray(picture.convert("L"))


def test_a_slider_overwrites_the_still_picture(monkeypatch):
    shown = []

    class Handle:
        update = shown.append

    def display(thing, display_id=False):
        shown.append(thing)
        return Handle() if display_id else None

    def flat(shade):
        return Figure(figsize=(0.2, 0.2), facecolor=str(shade))

    monkeypatch.setattr(teaching, "display", display)
    teaching.sliders(flat, shade=([0, 1], 1))
    slider = shown[0].children[0]
    assert isinstance(slider, ipywidgets.SelectionSlider)
    slider.value = 0
    assert [pixels(picture).mean() for picture in shown[1:]] == [255, 0]
    (live,) = (child for child in shown[0].children if isinstance(child, ipywidgets.Image))
    assert bytes(live.value) == shown[-1].data
    with pytest.raises(ValueError, match="shade starts at 2"):
        teaching.sliders(flat, shade=([0, 1], 2))


def test_an_animation_shows_each_frame_and_leaves_no_trail():
    figure = Figure(figsize=(1, 0.3), dpi=100)
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 100))
    ax.set_axis_off()
    (dot,) = ax.plot([], [], "ks")

    def update(x):
        dot.set_data([x], [0])
        return [dot]

    film = teaching.animation(figure, update, [20, 50, 80])
    centres = [np.nonzero(pixels(film, frame) < 128)[1].mean() for frame in range(3)]
    assert centres == pytest.approx([20, 50, 80], abs=1)
    with pytest.raises(ValueError, match="frames is empty"):
        teaching.animation(figure, update, [])
