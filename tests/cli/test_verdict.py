"""`dmoead verify`, and the verdict of `reproduce`, on shipped results that have been changed."""

import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from typer.testing import CliRunner

from dmoead_core.algorithms import decomposition, subproblems
from dmoead_core.cli import machine, shipped, verification
from dmoead_core.cli.commands import app
from dmoead_core.cli.gallery import CAPTIONS
from dmoead_core.cli.shipped import DIFFERENT, IDENTICAL, SAMPLING, TIMED
from dmoead_core.companion import folders, paper, plotted
from dmoead_core.companion.experiment import Experiment
from dmoead_core.files import read_csv, write_csv


@pytest.fixture
def figures(tmp_path, monkeypatch):
    """A copy of figures/ to change. `verify` makes only four runs."""
    copy = shutil.copytree(folders.SHIPPED_FIGURES, tmp_path / "figures")
    monkeypatch.setattr(folders, "SHIPPED_FIGURES", copy)
    monkeypatch.setattr(paper, "PROBLEMS", ["dMOP2"])
    monkeypatch.setattr(paper, "SETTINGS", {"dMOP2": [(5, 10)]})
    return copy


def verify(*flags):
    return CliRunner().invoke(app, ["verify", "--jobs", "1", *flags])


def edit(path, change):
    write_csv(change(read_csv(path)), path)


def scaled(factor, rows="tau_t > 0", column="rgd_mean"):
    def change(table):
        table.loc[table.eval(rows), column] *= factor
        return table

    return change


def test_verify_agrees_and_writes_nothing(figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    result = verify("--runs", "2")
    assert result.exit_code == 0
    assert result.stdout.startswith("All 8 fresh runs agree")
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    shutil.rmtree(figures)
    assert verify().exit_code == 0


def test_verify_fails_when_a_constant_of_the_engine_changes(figures, monkeypatch, request):
    monkeypatch.setattr(subproblems, "ZERO_WEIGHT", 2 * decomposition.ZERO_WEIGHT)
    subproblems._geometry.cache_clear()
    request.addfinalizer(subproblems._geometry.cache_clear)
    monkeypatch.setattr(machine, "describe", lambda: {"numpy": "0.1"})
    result = verify()
    fault, libraries, last = result.stdout.splitlines()
    assert result.exit_code == 1
    assert fault.startswith("dMOEAD-M on dMOP2 (5, 10), seed 0: a fresh run gives rgd_mean = ")
    assert "%" in fault
    assert "numpy is 0.1 here" in libraries
    assert last.startswith("Table 3 did not come back")


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("table3_runs", scaled(1 + 1e-7, "problem == 'dMOP2'"), "dMOP2 (5, 10), seed 0"),
        ("table3_runs", scaled(1.001, "problem == 'FDA5' and seed == 29"), "Table 3, ICADMO on"),
        ("table3_runs", lambda table: table[:-1], "seed 29: this run is missing"),
        ("table3", scaled(1.001, "problem == 'FDA4'", "hvr_variance"), "give hvr_variance"),
        ("table3", lambda table: table[1:], "DNSGA-II on FDA1 (10, 10)"),
        ("table3", lambda table: table.drop(columns="hvr_mean"), "damaged"),
    ],
)
def test_verify_fails_when_a_shipped_number_changes(figures, name, change, named):
    edit(figures / f"{name}.csv", change)
    result = verify()
    assert result.exit_code == 1
    assert named in result.output


def test_verify_reads_the_page_of_table_3_too(figures):
    page = figures / "table3.md"
    page.write_text(page.read_text("utf-8").replace("4", "5"), "utf-8")
    assert "table3.md does not show" in verify().stdout


@pytest.mark.parametrize("runs", [0, 31])
def test_verify_names_a_bad_count(runs):
    with pytest.raises(ValueError, match="runs must be"):
        verification.verify(runs)


def verdicts(folder, judge=shipped.judge):
    written = {path.name for path in folder.iterdir()}
    return {finding.name: finding.verdict for finding in judge(folder, CAPTIONS, written)}


def test_the_packages_copy_is_that_of_figures(figures):
    found = verdicts(figures)
    assert {name for name in found if found[name] != IDENTICAL} == {
        "table4",
        "table4_runs",
        "extra_growth",
    }
    copies = {path.name: path.read_bytes() for path in folders.SHIPPED_DATA.glob("*.csv")}
    assert copies == {path.name: path.read_bytes() for path in figures.glob("*.csv")}


def test_other_runs_are_within_sampling_error_unless_they_are_biased(figures):
    edit(figures / "table3.csv", scaled(1.001))
    assert verdicts(figures)["table3"] == DIFFERENT  # its runs are as they were
    edit(figures / "table3_runs.csv", lambda table: table.assign(seed=29 - table["seed"]))
    found = verdicts(figures)
    assert (found["table3"], found["table3_runs"]) == (SAMPLING, SAMPLING)
    assert found["table2"] == IDENTICAL
    edit(figures / "table3_runs.csv", scaled(1.1, "problem == 'FDA4'"))
    found = verdicts(figures)
    assert (found["table3"], found["table3_runs"]) == (DIFFERENT, DIFFERENT)


def test_a_timing_never_differs_and_a_missing_or_changed_result_does(figures):
    edit(figures / "table4.csv", scaled(9, "seconds > 0", "seconds"))
    edit(figures / "extra_verdicts.csv", lambda t: t.assign(verdict=[*t["verdict"][:4], "x", "y"]))
    edit(figures / "table2.csv", lambda table: table.assign(value="1"))
    (figures / "fig4_FDA1.png").unlink()
    shutil.copy(figures / "fig5_FDA2new.png", figures / "fig6_FDA3mod.png")
    found = verdicts(figures)
    assert (found["table4"], found["extra_verdicts"]) == (TIMED, IDENTICAL)
    different = {name for name in found if found[name] == DIFFERENT}
    assert different == {"table2", "fig4_FDA1", "fig6_FDA3mod"}


def test_a_quick_run_is_judged_by_the_runs_that_it_made(figures):
    edit(figures / "table3_runs.csv", lambda table: table[table["seed"] < 3])
    found = verdicts(figures, shipped.judge_quick)
    assert found["table3_runs"] == IDENTICAL
    assert "table3" not in found
    edit(figures / "table3_runs.csv", scaled(1.5, "problem == 'FDA1'"))
    assert verdicts(figures, shipped.judge_quick)["table3_runs"] == DIFFERENT


def test_a_picture_carries_a_summary_of_its_points_but_not_of_its_style(tmp_path):
    def drawn(points, **style):
        figure, ax = plt.subplots(subplot_kw={"projection": "3d"})
        ax.scatter(*points, **style)
        Experiment(out=tmp_path).save_figure(figure, "it")
        plt.close(figure)
        return plotted.read(tmp_path / "it.png")

    points = np.arange(12.0).reshape(3, 4)
    assert drawn(points) == drawn(points, color="red") != drawn(points[::-1])
