"""Notebook parameters work as people type them, and results land where they should."""

import itertools
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from dmoead_core.companion import experiment, folders, paper, tables
from dmoead_core.companion.experiment import PROGRESS_VARIABLE, Experiment, parse_numbers
from dmoead_core.companion.prose import STRICT_VARIABLE
from dmoead_core.files import read_csv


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
        *(("runs", bad) for bad in (0, -1, 2.5, "five", "", True, "nan")),
        *(("problems", bad) for bad in ("FDA9", "", "[]", 3)),
        ("jobs", -1),
        ("out", 1.5),
        ("out", __file__),
        ("out", f"{__file__}/below"),
        ("store", f"{__file__}/below"),
        ("store", ["a"]),
        ("scheduler", 8786),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises((ValueError, TypeError, OSError), match=f"^{name}"):
        Experiment(**{name: value})


def test_only_the_whole_protocol_is_full():
    assert Experiment(runs=30).full
    assert Experiment(runs=30, problems=paper.PROBLEMS[::-1]).full
    assert not Experiment(runs=29).full
    assert not Experiment(runs=30, problems="FDA1").full


def test_by_hand_nothing_goes_to_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "workspace", lambda: tmp_path)
    lab = Experiment(runs=30)
    assert [path.name for path in tmp_path.iterdir()] == ["output"]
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


@pytest.fixture
def three_runs(monkeypatch):
    """The first three of the record's runs, of which one has gone wrong."""
    monkeypatch.delenv(STRICT_VARIABLE)
    runs = read_csv(folders.SHIPPED_DATA / "table3_runs.csv").head(3)
    return runs.assign(rgd_mean=runs["rgd_mean"] * [1, 1, 1.001])


@pytest.mark.parametrize(
    ("given", "whose", "rows"),
    [({}, "THE RECORD", 2880), ({"runs": 3}, "YOUR OWN", 3), ({"problems": "all"}, "YOUR OWN", 3)],
)
def test_a_notebook_shows_the_record_or_ones_own_runs(
    tmp_path, capsys, three_runs, given, whose, rows
):
    lab = Experiment(**{"runs": None, "out": tmp_path} | given)
    lab.announce()
    assert len(lab.keep(three_runs, "table3_runs")) == rows
    printed = capsys.readouterr().out
    assert whose in printed.splitlines()[0]
    assert str(tmp_path) in printed
    assert "has 3 with the same seeds, and 2 of those are equal" in printed

    lab.derive(lambda runs: lab.save_text(str(len(runs)), "count.md"), "table3_runs")
    counts = {path.parent.name: path.read_text() for path in tmp_path.rglob("count.md")}
    assert counts == {tmp_path.name: "3"} | ({} if given else {"record": "2880"})
    assert len(read_csv(tmp_path / "table3_runs.csv")) == 3


def test_an_earlier_table_must_hold_the_very_runs_that_were_asked_for(tmp_path):
    lab, plan = Experiment(runs=2, out=tmp_path), tables.planned(2)
    lab.save_table(plan[::-1], "table3_runs")
    assert len(lab.earlier("table3_runs", "20", plan)) == 192
    for other in tables.planned(3), plan[1:], plan.assign(seed=plan["seed"] + 1), plan[["seed"]]:
        lab.save_table(other, "table3_runs")
        with pytest.raises(ValueError, match="Run notebook 20 first, with runs = 2"):
            lab.earlier("table3_runs", "20", plan)


def test_a_long_study_of_ones_own_reports_in_lines(tmp_path, monkeypatch, capsys, three_runs):
    monkeypatch.setattr(experiment, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    lab = Experiment(runs=6, out=tmp_path, store=tmp_path, jobs=1)
    lab.announce()
    lab.study("FDA1", "dMOEAD-M", [(2, 5)], changes=3)
    assert capsys.readouterr().out.splitlines()[-2:] == ["2 of 6 runs", "5 of 6 runs"]
