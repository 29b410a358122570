"""Files are written whole or not at all, and users' text stays text."""

import errno
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dmoead_core import files


def test_a_full_disk_gives_a_clear_error_and_damages_nothing(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "table.csv"
    files.write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=r"table\.csv: the disk is full"):
        files.write_atomically(path, b"new")
    with pytest.raises(OSError, match=r"table\.csv: the disk is full"):
        files.write_keeping(tmp_path, {"table.csv": b"new"})
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def held(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def test_earlier_files_are_kept_together_under_one_number(tmp_path):
    first = {"a.csv": b"1", "v0.5-pages": {"ann.txt": b"x"}}
    assert files.write_keeping(tmp_path, first) == files.write_keeping(tmp_path, first) == []
    (tmp_path / "a.1.csv").write_bytes(b"mine")
    assert files.write_keeping(tmp_path, {"a.csv": b"1", "v0.5-pages": {"bob.txt": b"y"}}) == [
        "Kept the earlier a.csv as a.2.csv.",
        "Kept the earlier v0.5-pages as v0.5-pages.2.",
    ]
    assert held(tmp_path) == {
        "a.csv": b"1",
        "v0.5-pages/bob.txt": b"y",
        "a.1.csv": b"mine",
        "a.2.csv": b"1",
        "v0.5-pages.2/ann.txt": b"x",
    }


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    files.write_atomically("~/a", b"1")
    files.write_keeping(Path("~"), {"b": b"2"})
    assert held(tmp_path) == {"home/a": b"1", "home/b": b"2"}


def test_awkward_names_become_distinct_files_in_the_folder(tmp_path):
    names = ["a/b", "a:b", "a\\b", "a_b", "..", "", "=1+1", "-rf", "NUL", "50%", "é" * 300, "a\0"]
    for name in names:
        (tmp_path / files.safe_file_name(name)).touch()
    made = [path.name for path in tmp_path.iterdir()]
    assert len(made) == len(names)
    assert not any(name.startswith(("-", ".", "=", "NUL")) for name in made)


def test_csv_keeps_formulas_as_text_and_numbers_as_they_are(tmp_path):
    names = ["=1+1", "@x", "-cmd|a", "+", "-0.5", "'=quoted", "None", "a,b"]
    frame = pd.DataFrame({"=name": names, "value": -np.random.default_rng(0).random(len(names))})
    before = frame.copy()
    files.write_csv(frame, tmp_path / "t.csv")
    raw = pd.read_csv(tmp_path / "t.csv", keep_default_na=False)
    assert raw["'=name"].tolist() == [
        "'=1+1",
        "'@x",
        "'-cmd|a",
        "+",
        "-0.5",
        "''=quoted",
        *names[6:],
    ]
    pd.testing.assert_frame_equal(files.read_csv(tmp_path / "t.csv"), before, check_exact=True)
    pd.testing.assert_frame_equal(frame, before)


def test_csv_keeps_an_index_that_means_something(tmp_path):
    frame = pd.DataFrame({"problem": ["=a", "b"], "rgd": [1.0, 2.0]})
    files.write_csv(frame.set_index("problem"), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "problem,rgd\n'=a,1.0\nb,2.0\n"
    files.write_csv(frame[1:], tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "problem,rgd\nb,2.0\n"


def test_markup_in_a_name_is_escaped():
    assert files.latex_text("\\input{x}\n$a^b") == (
        r"\textbackslash{}input\{x\} \$a\textasciicircum{}b"
    )
    assert files.markdown_text("[x](y)\n*a_b*") == r"\[x\](y) \*a\_b\*"


def test_a_file_that_is_briefly_held_open_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], type(tmp_path).replace

    def as_on_windows(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(type(tmp_path), "replace", as_on_windows)
    files.write_atomically(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"
