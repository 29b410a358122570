"""`dmoead mark`: whose each file of a download is, and what the teacher is told about it."""

import contextlib
import io
import json
import multiprocessing
import os
import signal
import struct
import subprocess
import sys
import time
import zipfile
import zlib

import psutil
import pytest
from typer.testing import CliRunner

from dmoead_core.cli.commands import app
from dmoead_core.companion.course import hand_ins, isolation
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
OTHER = DONE.replace(b"my_dominates", b"my_rgd")  # of another lesson
NEEDS_HELPER = notebook("return rule(a, b)", "from own import rule\nopen('log', 'w')")
RIGHT_HELPER, WRONG_HELPER = f"def rule(a, b): {BODY}".encode(), b"rule = min"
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
    "Canvas": (
        {"a_11_901_x.ipynb": DONE, "a_11_902_y.py": b"", "b_12_903_x.zip": PACKED},
        ["a_11", "b_12"],
    ),
    "Blackboard, with a title like Canvas's": (
        {f"Lab_2_770{k}{STAMP}_x.ipynb": DONE for k in "12"},
        ["Lab_2_7701", "Lab_2_7702"],
    ),
    "a zip each": ({"a.zip": PACKED, "b.ZIP": PACKED, "roster.csv": b""}, ["a", "b"]),
}
WRAPPINGS = {
    "as it is": lambda files: files,
    "a folder too high": lambda files: {f"x/y/{name}": data for name, data in files.items()},
    "one zip": lambda files: {"unit_2026_101_all.zip": zipped(files)},
    "Blackboard's zip": lambda files: {"gradebook_U_2026-03-01-10-00-00.zip": zipped(files)},
}
PLATFORMS = [name for name in LAYOUTS if name != "a zip each"]


@pytest.fixture
def students(tmp_path):
    def read(files, entry="", layout=None):
        (tmp_path / "scratch").mkdir(exist_ok=True)
        download = save(tmp_path / "in", files) / entry
        return hand_ins.read_students(download, tmp_path / "scratch", layout)

    return read


def lessons_of_each(found):
    return {name: sum(bool(file.exercises) for file in own) for name, own in found.items()}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("layout", PLATFORMS)
def test_a_platforms_download_needs_an_option_only_without_a_marker(students, layout, wrapping):
    files, names = LAYOUTS[layout]
    files, option = WRAPPINGS[wrapping](files), "canvas" if "Canvas" in layout[:6] else None
    if option:
        with pytest.raises(ValueError, match=f"--layout canvas gives 2: {', '.join(names)}"):
            students(files)
    for given in {}, {"entry": "all.zip"}:
        files = {"all.zip": zipped(files)} if given else files
        assert lessons_of_each(students(files, layout=option, **given)) == dict.fromkeys(names, 1)


def each(names, content=DONE):
    return dict.fromkeys(names.split(), content)


@pytest.mark.parametrize(
    ("files", "rows"),
    [
        (each("Lab_2_7701_a/x.ipynb Lab_2_7702_b/x.ipynb"), "Lab_2_7701_a Lab_2_7702_b"),
        (each("Li_Wei.zip Li_Na.zip s1.zip s10.zip", PACKED), "Li_Na Li_Wei s1 s10"),
        (LAYOUTS["a zip each"][0], "a b"),
        (each("li/x li_ming/x Li.Na/x") | {"li.zip": PACKED}, "Li.Na li li_ming"),
        (each("al_1.zip al_2.zip Al(1).zip", PACKED), "Al(1) al_1 al_2"),
        (each(f"U_a{STAMP}_x.ipynb mailed/x.ipynb"), "U_a mailed"),
        (each("a/draft/x.ipynb a/final/x.ipynb b/x.ipynb"), "a b"),
        (each(f"a/{LESSON} a/copy.ipynb a/copy2.ipynb"), "a"),
        ({"a/x.ipynb": DONE, "a/y.ipynb": OTHER, "a/run_1_100_x.dat": b""}, "a"),
        (
            each("._7_assignsubmission_file ._8 .A_7_assignsubmission_file/x"),
            ".A_7_assignsubmission_file",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_folder_a_zip_or_a_marker_is_a_student(students, files, rows):
    assert list(students(files)) == rows.split()


def test_a_dot_for_a_first_name_hides_nobody(students):
    assert list(students({". Wu/x": DONE, ".git/x": DONE, "li/x": DONE})) == [". Wu", "li"]


# A download, a layout, and how many rows that layout gives.
UNCLEAR = {
    "names in front": (each(f"a_{LESSON} b.ipynb"), "each", 2),
    "names behind": (each("05_baselines_a.ipynb 05_baselines_b.ipynb"), "each", 2),
    "a lesson of nobody's": (each(f"{LESSON} a/x.ipynb"), "each", 2),
    "unpacked on Canvas": (each("a_1_101_x/x b_2_103_x") | {"a_1_101_x.zip": PACKED}, "canvas", 2),
    "a draft on Canvas": ({"a_LATE_1_101_x.zip": zipped(each("draft/x final/x"))}, "canvas", 1),
    "a date on Canvas": (each("a_1_101_x a_1_102_2026-03-01-10-00-00.py b_2_103_x"), "canvas", 2),
    "Moodle's zip too": (each("a/x") | {"b.zip": zipped(LAYOUTS["Moodle"][0])}, "each", 2),
    "loose in one folder": (each("x/ann.ipynb x/bob.ipynb"), "each", 1),
    "a class's number": (each("Lab_2_7701_a.ipynb Lab_2_7702_b.ipynb"), "each", 2),
    "in small letters": (each("lab_2_7701_a.pdf lab_2_7702_b.pdf lab_3_7703_c", b""), "each", 3),
    "a year": (each("Lab_2_2027_a.pdf Lab_2_2027_b.pdf HW_2_2027_c.pdf", b""), "each", 3),
    "under our name": (each(f"lab_2_7701_{LESSON} lab_2_7702_{LESSON}"), "each", 2),
    "two courses": (each("a_1_771_x a_1_772_y b_2_773_z b_2_774_w"), "each", 4),
    "a folder too high": (each("x/Lab_2_7701_a.zip x/Lab_2_7702_b.zip", PACKED), "each", 1),
    "two platforms": (each(f"a_1_101_x b_2_102_x U_c{STAMP}_x"), "canvas", 3),
    "one date": (each("lab_2026-03-01-10-00-00_a lab_2026-03-01-10-00-00_b"), "each", 2),
    "one student on Canvas": ({"a_1_101_x.ipynb": DONE, "a_1_102_y.ipynb": OTHER}, "canvas", 1),
    "Blackboard in Dutch": (
        {f"U_{k}_poging_2026-03-01-10-00-00_{name}": b"" for k in "ab" for name in "xy"},
        "blackboard",
        2,
    ),
    "numbered lessons": ({"alice_lesson1.ipynb": OTHER, "alice_lesson5.ipynb": DONE}, "each", 2),
    "the name comes last": ({"1_al.ipynb": OTHER, "5_al.ipynb": DONE, "5_bo": DONE}, "each", 3),
    "no spaces": ({"张三实验一.ipynb": OTHER, "张三实验五.ipynb": DONE}, "each", 2),
    "a draft": (each("al_draft.ipynb al_final.ipynb bo.ipynb"), "each", 3),
    "a helper": (each(f"al_{LESSON} bo_{LESSON}") | {"al_own.py": b""}, "each", 3),
    "one folder": (each("x/a/x.ipynb x/b/x.ipynb"), "each", 1),
    "one folder, two lessons": ({"x/a/x.ipynb": DONE, "x/b/x.ipynb": OTHER}, "each", 1),
    "one zip": ({"x.zip": zipped(TWO_STUDENTS)}, "each", 1),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_anything_else_needs_the_option_and_is_shown_the_rows(students, case):
    files, layout, count = UNCLEAR[case]
    with pytest.raises(ValueError, match=f"--layout {layout} gives {count}: "):
        students(files)
    assert len(students(files, layout=layout)) == count


@pytest.mark.parametrize(("name", "rows"), [("all.zip", ["x"]), ("x.zip", ["a", "b"])])
def test_each_means_the_entries_at_the_top(students, name, rows):
    assert list(students({name: zipped(each("x/a/x x/b/x"))}, name, "each")) == rows


def test_nothing_is_run_or_written_until_the_layout_is_settled(tmp_path):
    runs = notebook(BODY, f"open({str(tmp_path / 'ran')!r}, 'w')")
    save(tmp_path, files := each("Lab_2_7701_a.ipynb Lab_2_7702_b.ipynb", runs))
    result = CliRunner().invoke(app, ["mark", str(tmp_path)])
    assert (result.exit_code, {path.name for path in tmp_path.iterdir()}) == (1, set(files))
    assert "Lab_2_7701_a, Lab_2_7702_b" in result.output


@pytest.mark.parametrize(
    ("files", "rows"),
    [
        (each("x/a/x x/b/x y/c/x y/d/x"), "x y"),
        (each("x/a/x x/b/x x/c/x d/x"), "d x"),
        (TWO_STUDENTS | {"x.zip": zipped(TWO_STUDENTS)}, "a b x"),
    ],
    ids=["two classes", "a class and a latecomer", "unpacked beside"],
)
def test_an_entry_that_may_hold_two_people_is_pointed_out(students, capsys, files, rows):
    assert list(students(files)) == rows.split()
    assert capsys.readouterr().out.startswith("x is marked as one student, with lessons in: x")


@pytest.mark.parametrize(
    ("files", "entry", "words"),
    [
        ({LESSON: DONE}, "", "a folder for each student"),
        ({"all.rar": b"Rar!"}, "all.rar", "neither a folder nor a zip"),
        ({"all.zip": zipped({"a/zeros": bytes(2 * 10**6)})}, "all.zip", "more than 1 MB"),
        ({"all.zip": zipped({f"a/{k}": b"" for k in range(200)})}, "all.zip", "too many files"),
    ],
    ids=["one student's lessons", "no zip", "a large zip", "a crowded zip"],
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


def test_gbk_names_are_read(students):
    name = "学生乗"  # its last byte is a backslash
    archive = zipped({f"######/{LESSON}": DONE}).replace(b"######", name.encode("gbk"))
    assert list(students({"all.zip": archive}, "all.zip")) == [name]
    if sys.platform == "linux":
        assert "学生" in students({f"{os.fsdecode('学生'.encode('gbk'))}/{LESSON}": DONE})


def test_a_name_that_the_zip_also_gives_in_unicode_is_taken_from_there(students):
    name, member = "林雅婷", zipfile.ZipInfo("######/x")
    field = struct.pack("<BL", 1, zlib.crc32(f"{name}/x".encode("big5"))) + f"{name}/x".encode()
    member.extra = struct.pack("<HH", 0x7075, len(field)) + field + struct.pack("<HH", 0xCAFE, 0)
    archive = zipped({member: DONE}).replace(b"######", name.encode("big5"))
    found = students({"all.zip": archive}, "all.zip")
    assert [file.parts for file in found[name]] == [(name, "x")]


def test_canvas_numbers_are_taken_off_unless_they_may_be_the_students(students, tmp_path):
    names = "own.py", "own-1.py", "data-1.csv", "data.csv", "table-2.csv"
    files = {f"a_LATE_1_10{k}_{name}": name.encode() for k, name in enumerate(names)}
    found = students(files, layout="canvas")["a_1"]
    (folder,) = {hand_ins.copy_into(tmp_path, file).parent for file in found}
    held = {path.name: path.read_text() for path in folder.iterdir()}
    assert held == {name: name for name in names} | {"own.py": "own-1.py", "table.csv": names[-1]}


def test_each_attempt_runs_with_its_own_helper(tmp_path):
    files = {}
    for student, helpers in {"a": "wr", "b": "rw", "c": "ww"}.items():
        for day, helper in enumerate(helpers, 1):
            attempt = f"U_{student}_poging_2026-03-0{day}-10-00-00_"
            files[attempt + LESSON] = NEEDS_HELPER
            files[attempt + "own.py"] = RIGHT_HELPER if helper == "r" else WRONG_HELPER
    CliRunner().invoke(app, ["mark", str(save(tmp_path, files)), "--layout", "blackboard"])
    assert list(read_csv(tmp_path / "marks.csv").total) == [1, 1, 0]


def test_no_name_in_a_zip_leads_out_of_the_copy(students, tmp_path):
    names = "../../up", "/root", "C:/drive", "..\\..\\back", "a/con.txt", "a/.. /b"
    files = students({"a.zip": zipped(dict.fromkeys(names, b"")), "b.zip": PACKED})["a"]
    copies = [hand_ins.copy_into(tmp_path / "copy", file) for file in files if file.path]
    assert len(copies) == 5  # the last is hidden
    assert all(copy.resolve().is_relative_to(tmp_path.resolve() / "copy") for copy in copies)


def test_the_teacher_is_told_what_was_marked_and_what_was_not(tmp_path):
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
        "helpers_1_101_x.zip": zipped({"x.ipynb": NEEDS_HELPER, "own.py": WRONG_HELPER}),
        "helpers_1_102_y.ipynb": NEEDS_HELPER,
        "helpers_1_103_own-1.py": RIGHT_HELPER,
        "=lacks/x.ipynb": notebook(BODY, "no_such_name"),
        "torn.zip": PACKED[:50],
        "marks-feedback.1/earlier.txt": b"",
    }
    (save(tmp_path, files) / "empty").mkdir()
    assert CliRunner().invoke(app, ["mark", str(tmp_path), "--layout=canvas"]).exit_code == 0
    table = read_csv(tmp_path / "marks.csv").set_index("student")
    assert dict(table.total) == {"=lacks": 0, "copies": 1, "empty": 0, "helpers_1": 1, "torn": 0}
    assert table.notes["copies"] == (
        f"Lesson 05: marked 05_baselines-Copy1.ipynb.txt (1 right), not {LESSON} (0 right). "
        "Not marked: .ipynb_checkpoints/older.ipynb, since it is Jupyter's backup. "
        "Not marked: export.py, since it is neither a notebook nor a zip. "
        "Not marked: notes.ipynb, since it has none of the exercises. "
        "Not marked: torn.ipynb, since it is damaged."
    )
    assert "Not marked" not in table.notes["helpers_1"]
    assert "torn.zip, since it could not be read" in table.notes["torn"]
    assert "\n'=lacks," in (tmp_path / "marks.csv").read_text("utf-8")
    (page,) = tmp_path.glob("marks-feedback/lacks-*.txt")
    reason = "my_dominates: not found\n    Its cell stopped with NameError: name 'no_such_name'"
    assert reason in page.read_text("utf-8")
    now = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert {name.partition("/")[0] for name in now - set(files)} == {"marks.csv", "marks-feedback"}


def test_marking_again_keeps_the_earlier_marks_and_pages(tmp_path):
    def said():
        return CliRunner().invoke(app, ["mark", str(tmp_path)]).output

    save(tmp_path, {"a/notes.pdf": b""})
    assert "Kept" not in said() + said()
    save(tmp_path, {"marks.csv": b"mine", "marks-feedback/a.txt": b"well done"})
    assert "Kept the earlier marks.csv as marks.1.csv." in said()
    assert (tmp_path / "marks.1.csv").read_bytes() == b"mine"
    assert (tmp_path / "marks-feedback.1/a.txt").read_bytes() == b"well done"
    assert "Students marked: 1." in said()


@pytest.mark.parametrize("start", ["", "spawn"], ids=["as here", "as on Windows"])
def test_a_student_meets_neither_the_teacher_nor_another_student(tmp_path, monkeypatch, start):
    if start:
        monkeypatch.setattr(isolation, "_PROCESSES", multiprocessing.get_context(start))
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(save(tmp_path / "prof", {"results": b"mine"})))
    careless = """import os, pathlib, numpy
seen = hasattr(numpy, "seen") or (pathlib.Path.home() / "results").exists()
numpy.seen = (pathlib.Path.home() / "results").write_text("1")
open(os.path.expanduser("~/absent"))"""
    lesson = notebook(f"{BODY} and not seen", careless)
    lost = notebook("pass", "from dmoead_core import absent")
    files = each("a/x b/x", lesson) | {"c/x": lost, "d/x": notebook("pass", careless)}
    CliRunner().invoke(app, ["mark", str(save(tmp_path / "in", files))])
    table = read_csv(tmp_path / "in" / "marks.csv")
    assert list(table.total) == [1, 1, 0, 0]
    assert f"(...{os.sep}dmoead_core{os.sep}__init__.py)" in table.notes[2]
    assert "'~/absent'" in table.notes[3]
    assert (tmp_path / "prof" / "results").read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("wait", "after", "mark"),
    [(12, "", "right"), (0, "while True: pass", "out of time"), (600, "", "out of time")],
    ids=["compiling", "an endless loop after it", "a flag that stays"],
)
def test_only_compiling_stops_the_clock(tmp_path, monkeypatch, wait, after, mark):
    monkeypatch.setattr(isolation, "_COMPILING_SECONDS", 1 if wait == 600 else 600)
    compiles = f"""import time
from dmoead_core.kernel_cache import KernelCache
with KernelCache(None, check).turn(): time.sleep({wait})
"""
    save(tmp_path, {"a/x.ipynb": notebook(BODY, compiles + after)})
    CliRunner().invoke(app, ["mark", str(tmp_path), "--time-limit", "10"])
    assert list(read_csv(tmp_path / "marks.csv").my_dominates) == [mark]


def has_ended(pid):
    deadline = time.monotonic() + 20
    with contextlib.suppress(psutil.NoSuchProcess):
        while (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                process.kill()
                return False
            time.sleep(0.1)
    return True


@pytest.mark.parametrize("ending", ["", "os._exit(1)"])
def test_a_students_workers_end_with_their_lesson(tmp_path, ending):
    if ending and os.name == "nt":
        pytest.skip("needs process groups")
    start = f"""import os, pathlib, psutil, subprocess, sys
note = pathlib.Path({str(tmp_path / "pid")!r})
"""
    first = """worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
note.write_text(str(worker.pid))
"""
    second = "pid = int(note.read_text())\n"
    second += "assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == 'zombie'"
    files = {
        "a/1.ipynb": notebook("pass", start + first + ending),
        "a/2.ipynb": notebook(BODY, start + second),
    }
    CliRunner().invoke(app, ["mark", str(save(tmp_path / "in", files)), "--layout=each"])
    assert has_ended(int((tmp_path / "pid").read_text()))
    assert list(read_csv(tmp_path / "in" / "marks.csv").total) == [1]


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_marking_ends_its_lesson_and_starts_no_other(tmp_path, name):
    endless = "import os\nos.mkdir(os.path.join({!r}, str(os.getpid())))\nwhile True: pass"
    (begun := tmp_path / "begun").mkdir()
    files = each("a/1.ipynb a/2.ipynb", notebook(BODY, endless.format(str(begun))))
    command = [sys.executable, "-m", "dmoead_core", "mark", save(tmp_path / "in", files)]
    with subprocess.Popen([*command, "--layout=each"], process_group=0) as process:
        while process.poll() is None and not any(begun.iterdir()):
            time.sleep(0.1)
        os.killpg(process.pid, getattr(signal, name))  # as a terminal does
    (lesson,) = begun.iterdir()
    assert has_ended(int(lesson.name))
    assert not (tmp_path / "in" / "marks.csv").exists()
