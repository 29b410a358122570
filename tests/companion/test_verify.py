"""`dmoead verify`, on shipped results that have been changed."""

import shutil

import pytest
from typer.testing import CliRunner

from dmoead_core.algorithms import decomposition, subproblems
from dmoead_core.cli.commands import app
from dmoead_core.companion import folders, machine, paper
from dmoead_core.companion.reproduction import verification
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
    assert "against the shipped 0." in fault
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
