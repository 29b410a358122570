"""Notebook parameters work as people type them, and results land where they should."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from dmoead_core.companion import folders, paper
from dmoead_core.companion.experiment import PROGRESS_VARIABLE, Experiment, parse_numbers


@pytest.mark.parametrize(
    "typed",
    [
        "FDA1,dMOP2",
        " fda1 , DMOP2, ",
        "FDA1 dMOP2",
        "[FDA1, dMOP2]",
        "['FDA1', 'dMOP2']",
        '["FDA1","dMOP2"]',
        ["FDA1", "dmop2", "fda1"],
    ],
)
def test_a_list_of_problems_in_every_form(typed):
    assert Experiment(problems=typed).problems == ["FDA1", "dMOP2"]


@pytest.mark.parametrize("typed", ["1,0.5", "[1, 5e-1]", [1, "0.5"]])
def test_a_list_of_numbers_in_every_form(typed):
    assert parse_numbers("noise", typed) == [1, 0.5]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("runs", bad) for bad in (0, -1, 2.5, "five", "", None, True, "nan")),
        *(("problems", bad) for bad in ("FDA9", "", "[]", 3, None)),
        ("jobs", -1),
        ("out", 1.5),
        ("out", __file__),
        ("store", ["a"]),
        ("scheduler", 8786),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises((ValueError, TypeError, NotADirectoryError), match=f"^{name}"):
        Experiment(**{name: value})


def test_only_the_whole_protocol_is_full():
    assert Experiment(runs=30).full
    assert Experiment(runs=30, problems=paper.PROBLEMS[::-1]).full
    assert not Experiment(runs=29).full
    assert not Experiment(runs=30, problems="FDA1").full


def test_by_hand_nothing_goes_to_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "workspace", lambda: tmp_path)
    lab = Experiment(runs=30)
    assert not list(tmp_path.iterdir())
    assert (lab.out, lab.store) == (tmp_path / "output/quick", tmp_path / "output/store")
    assert lab.out.is_dir()


def test_a_quick_run_reads_the_shipped_results_and_a_full_run_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "SHIPPED_DATA", tmp_path / "shipped")
    Experiment(out=tmp_path / "shipped").save_table(pd.DataFrame({"rgd": [1]}), "table3")
    quick, full = Experiment(out=tmp_path), Experiment(runs=30, out=tmp_path)
    with pytest.raises(FileNotFoundError, match="dmoead reproduce"):
        full.full_results("table3")
    full.save_table(pd.DataFrame({"rgd": [2]}), "table3.csv")
    assert quick.full_results("table3").rgd.tolist() == [1]
    assert full.full_results("table3").rgd.tolist() == [2]


def test_saved_files_stay_in_the_folder_and_carry_no_time_stamp(tmp_path):
    lab, figure = Experiment(out=tmp_path / "out"), Figure(figsize=(1, 1))
    figure.subplots().plot([0, 1])
    lab.save_figure(figure, "fig1_flow")
    lab.save_text("é", "../table.md")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert next(lab.out.glob("*.md")).read_text("utf-8") == "é"
    assert b"CreationDate" not in (lab.out / "fig1_flow.pdf").read_bytes()
    assert b"Software" not in (lab.out / "fig1_flow.png").read_bytes()


def test_a_study_prints_nothing_and_reports_to_the_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(PROGRESS_VARIABLE, str(tmp_path / "status"))
    lab = Experiment(runs=2, store=tmp_path / "store", jobs=1)
    assert len(lab.study("FDA1", "dMOEAD-M", [(2, 5)], changes=3)) == 6
    assert capsys.readouterr() == ("", "")
    assert (tmp_path / "status").read_text() == "2 of 2 runs"
    assert len(list(lab.store.rglob("*.parquet"))) == 2
