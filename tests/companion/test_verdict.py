"""The verdict of `reproduce`, on results into which faults have been put."""

import shutil

import numpy as np
import pandas as pd
import pytest

from dmoead_core.companion import folders, machine, record
from dmoead_core.companion.experiment import MADE_VARIABLE, Experiment
from dmoead_core.companion.reproduction import report, verdict
from dmoead_core.companion.reproduction.gallery import CAPTIONS
from dmoead_core.companion.reproduction.verdict import DIFFERENT, IDENTICAL, MADE, SAMPLING
from dmoead_core.files import read_csv, write_csv

PLUS = "algorithm == 'dMOEAD-M+'"
COMPARED = [name for name, caption in CAPTIONS.items() if "compared" in caption]


@pytest.fixture(autouse=True)
def unlike_machine(monkeypatch):
    monkeypatch.setattr(machine, "describe", (machine.about()["machine"] | {"numba": "0"}).copy)


@pytest.fixture
def figures(tmp_path):
    return shutil.copytree(folders.SHIPPED_FIGURES, tmp_path / "figures")


def edit(path, change):
    write_csv(change(read_csv(path)), path)


def scaled(factor, rows="seed >= 0", column="rgd_mean"):
    def change(table):
        table.loc[table.eval(rows), column] *= factor
        return table

    return change


def other_luck(runs, rows="not exact"):
    """As on a processor that rounds otherwise: these runs turn out like others of their entries."""
    last = runs.groupby("key")["seed"].transform("max")
    return runs.assign(seed=runs["seed"].mask(runs.eval(rows), last - runs["seed"]))


def verdicts(folder, names=CAPTIONS, quick=False):
    findings = verdict.judge_files(folder, names, verdict.result_files(folder), quick)
    return {finding.name: finding.verdict for finding in findings}


def verdicts_on_runs(folder, change, quick=False):
    """Return the verdicts on the other runs, and on the paper's."""
    runs = change(record.read())
    if quick:
        sizes = runs.groupby("key")["seed"].transform("size")
        runs = runs[runs["seed"] < np.maximum(2, sizes // 10)]
    runs.to_parquet(folder / "all.runs")
    return [finding.verdict for finding in verdict.judge_studies([folder])]


def test_the_packages_copies_are_those_of_figures(figures):
    assert verdicts(figures) == {name: IDENTICAL if name in COMPARED else MADE for name in CAPTIONS}
    copies = {path.stem: path.read_bytes() for path in folders.SHIPPED_DATA.glob("*.csv")}
    assert copies == {name: (figures / f"{name}.csv").read_bytes() for name in COMPARED}
    assert verdict.judge_data().verdict == IDENTICAL


def test_the_record_holds_table_3s_shipped_runs(tmp_path):
    runs = read_csv(folders.SHIPPED_DATA / "table3_runs.csv")
    assert len(runs.merge(record.read()[["seed", *record.BY_RUN]].drop_duplicates())) == 2880


@pytest.mark.parametrize("quick", [False, True])
def test_sound_runs_are_reproduced(tmp_path, monkeypatch, quick):
    assert verdicts_on_runs(tmp_path, lambda runs: runs, quick) == [IDENTICAL, IDENTICAL]
    assert verdicts_on_runs(tmp_path, other_luck, quick) == [SAMPLING, IDENTICAL]
    rounded = scaled(1.0004, "problem == 'DF12'")  # as in a sampled front
    assert verdicts_on_runs(tmp_path, rounded, quick) == [SAMPLING, IDENTICAL]
    monkeypatch.setattr(machine, "describe", machine.about()["machine"].copy)
    assert verdicts_on_runs(tmp_path, other_luck, quick) == [DIFFERENT, IDENTICAL]


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        scaled(1 + 1e-7, "exact and problem == 'FDA4' and seed == 1"),
        lambda runs: other_luck(runs, "exact and problem == 'FDA2new'"),
        lambda runs: runs.assign(key=runs["key"].mask(runs["exact"], "an edited default")),
    ],
)
def test_chance_excuses_nothing_in_the_papers_runs(tmp_path, change, quick):
    assert verdicts_on_runs(tmp_path, change, quick) == [IDENTICAL, DIFFERENT]


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        scaled(np.nan, f"{PLUS} and seed == 1", "hvr_mean"),
        scaled(1.01, PLUS),
        *(
            scaled(factor, f"{PLUS} and problem == 'FDA4' and seed == 0")
            for factor in (1000, 0.001, -1, np.inf)
        ),
        lambda runs: scaled(1.1, PLUS)(other_luck(runs)),
        scaled(1.1, "not exact and algorithm == 'ICADMO'"),
    ],
)
def test_a_fault_in_other_runs_is_found(tmp_path, change, quick):
    assert verdicts_on_runs(tmp_path, change, quick) == [DIFFERENT, IDENTICAL]


def test_a_full_run_shows_a_bias_in_one_entry_whose_runs_scatter_widely(tmp_path):
    change = scaled(1.1, "problem == 'DF3' and algorithm == 'ICADMO'")
    assert verdicts_on_runs(tmp_path, change) == [DIFFERENT, IDENTICAL]


def test_a_quick_study_leaves_a_tenth_of_its_runs_to_be_judged(tmp_path, monkeypatch):
    monkeypatch.setenv(MADE_VARIABLE, str(tmp_path))
    Experiment(out=tmp_path, jobs=1).study({"renamed": "dMOP2"}, "DNSGA-II", [(5, 10), (15, 5)])
    assert verdict.judge_studies([tmp_path]) == [("the paper's runs (6)", IDENTICAL, "")]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("table2", lambda table: table.assign(value="1")),
        ("table3", scaled(1 + 1e-7, "problem == 'FDA4'")),
        ("table3", lambda table: table[1:]),
        ("table3", lambda table: table.drop(columns="hvr_mean")),
        ("table3_runs", lambda table: table.assign(seed=table["seed"].clip(1))),
        ("table4_runs", lambda table: table.query("seed == 0")),
        ("table4_runs", lambda table: table.assign(evaluations=table["evaluations"] + 1)),
        ("extra_verdicts", lambda table: table.assign(verdict="holds")),
        ("beyond_dispatch_days", scaled(0.8, column="cheapest day ($)")),
        ("beyond_dispatch_days", lambda table: table.assign(**{"cheapest day ($)": "high"})),
    ],
)
def test_a_changed_table_is_different(figures, name, change):
    edit(figures / f"{name}.csv", change)
    assert verdicts(figures, [name]) == {name: DIFFERENT}


def test_a_time_never_differs_and_a_missing_file_does(figures):
    edit(
        figures / "table4.csv", scaled(1.001, "seconds > 0", "evaluations")
    )  # a mean of fewer runs
    edit(figures / "table4_runs.csv", lambda table: table.query("seed == 0").assign(seconds=1))
    for missing in "fig4_FDA1.png", "table1.tex", "extra_tests.md", "extra_growth.pdf":
        (figures / missing).unlink()
    (figures / "table3.csv").write_bytes(b"")
    different = {
        name for name, found in verdicts(figures, quick=True).items() if found == DIFFERENT
    }
    assert different == {"fig4_FDA1", "table1", "extra_tests", "extra_growth", "table3"}


def test_changed_data_is_different_but_other_line_ends_are_not(tmp_path, monkeypatch):
    monkeypatch.setattr(verdict, "_DATA", data := shutil.copytree(verdict._DATA, tmp_path / "data"))
    text = (data / "df_peers.csv").read_text("utf-8")
    (data / "df_peers.csv").write_text(text, "utf-8", newline="\r\n")
    assert verdict.judge_data().verdict == IDENTICAL
    (data / "df_peers.csv").write_text(text.replace("1", "2", 1), "utf-8")
    finding = verdict.judge_data()
    assert finding[1:] == (DIFFERENT, "df_peers.csv changed")
    assert report.conclusion([finding], [], []).startswith("Not reproduced")


@pytest.mark.parametrize("name", ["runs.csv", "environments.parquet"])
def test_a_changed_record_is_different_even_where_no_run_is_made_again(tmp_path, monkeypatch, name):
    monkeypatch.setattr(folders, "RECORD", shutil.copytree(folders.RECORD, tmp_path / "record"))
    monkeypatch.setattr(machine, "about", {"data": verdict._data_digests()}.copy)
    path = folders.RECORD / name
    path.write_bytes(path.read_bytes().replace(b"7", b"8", 1))
    assert verdict.judge_data()[1:] == (DIFFERENT, f"{name} changed")


def test_what_was_shipped_comes_back_identical(figures, tmp_path, monkeypatch):
    runs, times = scaled(2)(record.read()), record.read(by_environment=True)[:300]
    monkeypatch.setattr(folders, "SHIPPED_DATA", tmp_path / "shipped")
    monkeypatch.setattr(folders, "RECORD", tmp_path / "shipped" / "record")
    edit(figures / "table3.csv", scaled(2, "tau_t > 0"))
    with pytest.raises(FileNotFoundError, match="Nothing was shipped"):
        verdict.ship(figures, tmp_path / "made")
    for caption in CAPTIONS.values():
        (tmp_path / "made" / caption["notebook"]).mkdir(parents=True, exist_ok=True)
    for number in "20", "21":  # two notebooks ask for the same runs
        runs.to_parquet(tmp_path / "made" / number / "a.runs")
        times.to_parquet(tmp_path / "made" / number / "a.times")
    verdict.ship(figures, tmp_path / "made")
    pd.testing.assert_frame_equal(record.read(), runs, check_exact=True)
    pd.testing.assert_frame_equal(record.read(by_environment=True), times, check_exact=True)
    assert set(verdicts(figures).values()) == {IDENTICAL, MADE}
