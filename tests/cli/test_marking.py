"""`dmoead mark`: whose each file of a download is, and what the teacher is told about it."""

import io
import json
import os
import sys
import zipfile

import pytest
from typer.testing import CliRunner

from dmoead_core.cli import hand_ins
from dmoead_core.cli.commands import app
from dmoead_core.files import read_csv

LESSON = "05_baselines.ipynb"
STAMP = "_attempt_2026-03-01-10-00-00"


def notebook(body, before=""):
    source = f"{before}\ndef my_dominates(a, b): {body}\ncheck(my_dominates)"
    sources = "from dmoead_core.companion.course import check", source
    return json.dumps({"cells": [{"cell_type": "code", "source": s} for s in sources]}).encode()


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


BODY = "return all(a <= b) and any(a < b)"
DONE, BLANK = notebook(BODY), notebook("pass")
PACKED = zipped({f"class/{LESSON}": DONE})
TWO_STUDENTS = {f"{name}/{LESSON}": DONE for name in "ab"}
# The files of two students, and their names in the table.
LAYOUTS = {
    "Moodle": (
        {
            f"A a_7_assignsubmission_file/{LESSON}": DONE,
            "A a_7_assignsubmission_onlinetext/onlinetext.html": b"",
            "B b_8_assignsubmission_file/class.zip": PACKED,
        },
        ["A a_7_assignsubmission_file", "B b_8_assignsubmission_file"],
    ),
    "Moodle, flat": (
        {"A_7_assignsubmission_file_x.ipynb": DONE, "B_8_assignsubmission_file_x.zip": PACKED},
        ["A_7", "B_8"],
    ),
    "Canvas, with namesakes": (
        {"a_11_901_x.ipynb": DONE, "a_LATE_11_902_y.py": b"", "a_12_903_x.zip": PACKED},
        ["a_11", "a_12"],
    ),
    "Canvas, anonymous": (
        {"anon_Ab3xZ_901_x.ipynb": DONE, "LATE_anon_q7Rs2_902_x.zip": PACKED},
        ["anon_Ab3xZ", "anon_q7Rs2"],
    ),
    "Blackboard": (
        {f"Unit_a_b{STAMP}_x.ipynb": DONE, f"Unit_a_b{STAMP}.txt": b"", f"Unit_b{STAMP}_x": DONE},
        ["Unit_a_b", "Unit_b"],
    ),
    "a zip each": ({"a.zip": PACKED, "b.ZIP": PACKED, "roster.csv": b""}, ["a", "b"]),
    "names in front": (
        {f"a_{LESSON}": DONE, "a_00_start_here.py": b"", "b.ipynb": DONE},
        ["a", "b"],
    ),
}
WRAPPINGS = {
    "as it is": lambda files: files,
    "a folder too high": lambda files: {f"x/y/{name}": data for name, data in files.items()},
    "one zip": lambda files: {"unit_2026_101_all.zip": zipped(files)},
}


@pytest.fixture
def students(tmp_path):
    def read(files, entry=""):
        (tmp_path / "scratch").mkdir(exist_ok=True)
        return hand_ins._students(save(tmp_path / "in", files) / entry, tmp_path / "scratch")

    return read


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_student_gets_their_own_lesson(students, layout, wrapping):
    files, names = LAYOUTS[layout]
    found = students(WRAPPINGS[wrapping](files))
    assert list(found) == names
    assert [sum(bool(file.exercises) for file in own) for own in found.values()] == [1, 1]


def test_one_students_folders_are_not_taken_for_a_class(students):
    other = DONE.replace(b"my_dominates", b"my_rgd")
    assert list(students({"a/week1/x.ipynb": DONE, "a/week2/x.ipynb": other})) == ["a"]


@pytest.mark.parametrize(
    ("files", "entry", "words"),
    [
        ({LESSON: DONE}, "", "a folder for each student"),
        ({f"{group}/{k}/{LESSON}": DONE for group in "ab" for k in "123"}, "", "to hold a class"),
        (TWO_STUDENTS | {"all.zip": zipped(TWO_STUDENTS)}, "", "all in .* to hold a class"),
        ({"all.rar": b"Rar!"}, "all.rar", "neither a folder nor a zip"),
        ({"all.zip": zipped({"a/zeros": bytes(2 * 10**6)})}, "all.zip", "more than 1 MB"),
        ({"all.zip": zipped({f"a/{k}": b"" for k in range(200)})}, "all.zip", "too many files"),
    ],
    ids=[
        "one student's lessons",
        "two classes",
        "unpacked beside",
        "no zip",
        "a large zip",
        "a crowded zip",
    ],
)
def test_a_download_is_refused_with_the_cause(students, monkeypatch, files, entry, words):
    monkeypatch.setattr(hand_ins, "_LARGEST_MB", 1)
    with pytest.raises((ValueError, OSError), match=words):
        students(files, entry)


def test_zips_within_a_zip_share_its_limit(students, monkeypatch):
    monkeypatch.setattr(hand_ins, "_LARGEST_MB", 1)
    inner = zipped({"zeros": bytes(600_000)})
    files = students({"a.zip": zipped({"1.zip": inner, "2.zip": inner}), "b.zip": PACKED})["a"]
    assert [(file.parts, bool(file.fault)) for file in files] == [(("a.zip",), True)]


def test_one_students_large_zip_does_not_stop_the_download(students, monkeypatch):
    monkeypatch.setattr(hand_ins, "_LARGEST_MB", 1)
    download = zipped({"a.zip": zipped({"zeros": bytes(2 * 10**6)}), "b.zip": PACKED})
    found = students({"all.zip": download}, "all.zip")
    assert "more than 1 MB" in found["a"][0].fault
    assert any(file.exercises for file in found["b"])


def test_a_lesson_that_names_no_student_is_named_and_stops_nobody(students, capsys):
    assert list(students({LESSON: BLANK, "a/x.ipynb": DONE})) == ["a"]
    assert f"Left out '{LESSON}'" in capsys.readouterr().out


def test_gbk_names_are_read(students):
    name = "学生乗"  # its last byte is a backslash
    archive = zipped({f"######/{LESSON}": DONE}).replace(b"######", name.encode("gbk"))
    assert list(students({"all.zip": archive}, "all.zip")) == [name]
    if sys.platform == "linux":
        assert "学生" in students({f"{os.fsdecode('学生'.encode('gbk'))}/{LESSON}": DONE})


def test_no_name_in_a_zip_leads_out_of_the_copy(students, tmp_path):
    names = "../../up", "/root", "C:/drive", "..\\..\\back", "a/con.txt", "a/.. /b"
    files = students({"a.zip": zipped(dict.fromkeys(names, b"")), "b.zip": PACKED})["a"]
    copies = [hand_ins._copy_into(tmp_path / "copy", file) for file in files if file.path]
    assert len(copies) == 5  # the last is hidden
    assert all(copy.resolve().is_relative_to(tmp_path.resolve() / "copy") for copy in copies)


def test_the_teacher_is_told_what_was_marked_and_what_was_not(tmp_path):
    uses_a_helper = notebook("return rule(a, b)", "from own import rule\nopen('log', 'w')")
    files = {
        f"copies/{LESSON}": BLANK,
        "copies/05_baselines-Copy1.ipynb.txt": DONE,
        "copies/.ipynb_checkpoints/same.ipynb": BLANK,
        "copies/.ipynb_checkpoints/older.ipynb": notebook("return 1"),
        "copies/07_your_algorithm.ipynb": b'{"cells": []}',
        "copies/reference/page.md": b"",
        "copies/notes.ipynb": b'{"cells": []}',
        "copies/torn.ipynb": DONE[:50],
        "copies/export.py": b"",
        "helpers_1_101_x.zip": zipped({"x.ipynb": uses_a_helper, "own.py": "rule = min"}),
        "helpers_1_102_y.ipynb": uses_a_helper,
        "helpers_1_103_own.py": f"def rule(a, b): {BODY}".encode(),
        "=lacks/x.ipynb": notebook(BODY, "import no_such_package"),
        "torn.zip": PACKED[:50],
        "marks-feedback/earlier.txt": b"",
    }
    (save(tmp_path, files) / "empty").mkdir()
    assert CliRunner().invoke(app, ["mark", str(tmp_path)]).exit_code == 0
    table = read_csv(tmp_path / "marks.csv").set_index("student")
    assert dict(table.total) == {"=lacks": 0, "copies": 1, "empty": 0, "helpers_1": 1, "torn": 0}
    assert table.notes["copies"] == (
        f"Lesson 05: marked 05_baselines-Copy1.ipynb.txt (1 right), not {LESSON} (0 right). "
        "Not marked: .ipynb_checkpoints/older.ipynb, since it is Jupyter's backup. "
        "Not marked: export.py, since it is neither a notebook nor a zip. "
        "Not marked: notes.ipynb, since it has none of the exercises. "
        "Not marked: torn.ipynb, since it is damaged."
    )
    assert "torn.zip, since it could not be read" in table.notes["torn"]
    assert "\n'=lacks," in (tmp_path / "marks.csv").read_text("utf-8")
    (page,) = tmp_path.glob("marks-feedback/lacks-*.txt")
    reason = "my_dominates: not found\n    Its cell stopped with ModuleNotFoundError: No module"
    assert reason in page.read_text("utf-8")
    now = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert {name.partition("/")[0] for name in now - set(files)} == {"marks.csv", "marks-feedback"}
