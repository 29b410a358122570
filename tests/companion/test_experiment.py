"""Notebook parameters work as people type them, and results land where they should."""

import itertools
import re
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import dmoead_core as dm
from dmoead_core.algorithms import decomposition, subproblems
from dmoead_core.companion import experiment, folders, machine, record, tables
from dmoead_core.companion.experiment import PROGRESS_VARIABLE, Experiment
from dmoead_core.companion.sourcing import OtherEngineError
from dmoead_core.kernel_cache import QUIET_VARIABLE
from dmoead_core.studies.plan import list_runs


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


def test_by_hand_nothing_goes_to_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "workspace", lambda: tmp_path)
    lab = Experiment(runs=30, store="")
    assert [path.name for path in tmp_path.iterdir()] == ["output"]
    assert (lab.out, lab.store) == (tmp_path / "output/quick", tmp_path / "output/store")
    assert lab.out.is_dir()


def test_saved_files_stay_in_the_folder_and_carry_no_time_stamp(tmp_path):
    lab, figure = Experiment(out=tmp_path / "out"), Figure(figsize=(1, 1))
    figure.subplots().plot([0, 1])
    lab.save_figure(figure, "fig1_flow")
    lab.save_text("é", "../table.md")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert next(lab.out.glob("*.md")).read_text("utf-8") == "é"
    assert b"CreationDate" not in (lab.out / "fig1_flow.pdf").read_bytes()
    assert b"Software" not in (lab.out / "fig1_flow.png").read_bytes()


def test_folders_are_printed_as_they_were_given(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    Experiment(out="my out", store="~/runs").announce()
    assert capsys.readouterr().out.endswith("Files go to my out, and single runs to ~/runs.\n")
    assert {path.name for path in tmp_path.iterdir()} == {"my out", "runs"}


@pytest.fixture
def lab(tmp_path):
    return Experiment(out=tmp_path, store=tmp_path / "store", jobs=1)


@pytest.mark.parametrize("by_environment", [False, True])
def test_the_record_and_the_engine_give_the_very_same_table(lab, capsys, by_environment):
    asked = {"mine": "dMOP2"}, {"b": "dMOEAD-M", "a": "DNSGA-II"}, [(15, 5)], 3
    found = lab.study(*asked, seed=28, by_environment=by_environment)
    assert capsys.readouterr().out == (
        "6 runs: 4 from our record (2 of them made again, as a check), 2 made here.\n"
    )
    made = dm.run_study(*asked, out=None, seed=28, jobs=1)
    made = made if by_environment else tables.run_means(made)
    pd.testing.assert_frame_equal(found, made[found.columns], check_exact=True, check_dtype=False)


class Same(dm.DMOEADM):
    name = "dMOEAD-M"


@pytest.mark.parametrize(
    "other",
    [
        {"problems": dm.get_problem("dMOP2", n_var=11)},
        {"problems": dm.get_problem("dMOP2", hv_reference=3)},
        {"algorithms": dm.DMOEADM(neighbours=19)},
        {"algorithms": Same()},
        {"algorithms": dm.DMOEADM(response=lambda change: dm.bunchy_memory(change))},
        {"settings": (5, 9)},
        {"changes": 99},
        {"warmup": 6},
        {"seed": 30},
    ],
    ids=str,
)
def test_a_run_of_any_other_description_is_made(lab, capsys, other):
    usual = {"problems": "dMOP2", "algorithms": "dMOEAD-M", "settings": (5, 10), "runs": 1}
    assert len(record.look_up(record.listing(list_runs(**usual)))) == 1
    lab.study(**usual | other)
    assert capsys.readouterr().out == "1 run: 1 made here.\n"


def test_code_of_a_cell_is_run_though_the_record_has_its_labels(lab, monkeypatch, capsys):
    listed = record.listing(list_runs("dMOP2", Same(), (5, 10), 1))
    stale = listed.assign(**dict.fromkeys(record.BY_RUN, 1))
    monkeypatch.setattr(record, "read", lambda by_environment: stale)
    assert lab.study("dMOP2", Same(), (5, 10), 1)["rgd_mean"].item() < 0.5


@pytest.mark.parametrize("given", [{"runs": 1}, {"problems": "dMOP2"}])
def test_with_either_parameter_nothing_is_taken_from_the_record(tmp_path, capsys, given):
    lab = Experiment(**given, out=tmp_path, store=tmp_path, jobs=1)
    for source in "2 made here", "2 from the store, 0 made here":
        lab.study("dMOP2", "dMOEAD-M", (5, 10), 2)
        assert capsys.readouterr().out == f"2 runs: {source}.\n"


def test_an_edited_engine_stops_the_notebook(lab, monkeypatch, request):
    monkeypatch.setattr(subproblems, "ZERO_WEIGHT", 2 * decomposition.ZERO_WEIGHT)
    subproblems._geometry.cache_clear()
    request.addfinalizer(subproblems._geometry.cache_clear)
    with pytest.raises(OtherEngineError, match=r"dMOEAD-M on dMOP2 .* Set the parameter `runs`"):
        lab.study("dMOP2", ["DNSGA-II", "dMOEAD-M"], (5, 10))


def test_an_edited_problem_stops_the_notebook_too(lab, monkeypatch):
    kind = type(dm.get_problem("dMOP2"))
    front = kind._front
    monkeypatch.setattr(kind, "_front", lambda *drivers: front(*drivers) + 0.1)
    with pytest.raises(OtherEngineError, match="on dMOP2"):
        lab.study(["dMOP1", "dMOP2"], "dMOEAD-M", (5, 10))


def test_a_run_beyond_the_paper_may_differ_only_on_an_unlike_machine(lab, monkeypatch, capsys):
    monkeypatch.delenv(QUIET_VARIABLE)
    runs = record.read()
    monkeypatch.setattr(record, "read", lambda _: runs.assign(rgd_mean=2 * runs["rgd_mean"]))
    monkeypatch.setattr(machine, "is_like_ours", lambda: False)
    lab.study("dMOP2", "dMOEAD-M+", (5, 10))
    assert "1 of those made again differ" in capsys.readouterr().out
    monkeypatch.setattr(machine, "is_like_ours", lambda: True)
    with pytest.raises(OtherEngineError):
        lab.study("dMOP2", "dMOEAD-M+", (5, 10))


def test_a_study_reports_to_reproduce(lab, tmp_path, monkeypatch):
    monkeypatch.setenv(PROGRESS_VARIABLE, str(tmp_path / "status"))
    lab.study("FDA1", "dMOEAD-M", [(2, 5)], 2, changes=3)
    assert (tmp_path / "status").read_text() == "2 of 2 runs"
    assert len(list(lab.store.rglob("*.parquet"))) == 2


def test_a_long_wait_shows_the_runs_done_with_default_parameters(lab, monkeypatch, capsys):
    monkeypatch.delenv(QUIET_VARIABLE)
    monkeypatch.setattr(experiment, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    lab.study("FDA1", "dMOEAD-M", [(2, 5)], 6, changes=3)
    assert list(lab.counting("abcde")) == list("abcde")
    assert re.findall(r"\d of \d runs", capsys.readouterr().err) == ["3 of 6 runs", "4 of 5 runs"]


def test_the_record_is_small():
    files = [path for path in folders.SHIPPED_DATA.rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 6e6
