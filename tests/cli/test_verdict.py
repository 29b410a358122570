"""The verdict of `reproduce`, on results into which faults have been put."""

import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

from dmoead_core.cli import machine, report, shipped
from dmoead_core.cli.gallery import CAPTIONS
from dmoead_core.cli.shipped import DIFFERENT, IDENTICAL, SAMPLING, TIMED, UNJUDGED
from dmoead_core.companion import folders, plotted, record
from dmoead_core.companion.experiment import Experiment
from dmoead_core.files import read_csv, write_csv

PLUS = "algorithm == 'dMOEAD-M+'"


@pytest.fixture
def figures(tmp_path):
    return shutil.copytree(folders.SHIPPED_FIGURES, tmp_path / "figures")


def edit(path, change):
    write_csv(change(read_csv(path)), path)


def scaled(factor, rows="tau_t > 0", column="rgd_mean"):
    def change(table):
        table.loc[table.eval(rows), column] *= factor
        return table

    return change


def other_luck(table, rows=PLUS):
    """As on a processor that rounds otherwise: these runs turn out like others of their entries."""
    chosen = table.eval(rows)
    table.loc[chosen, "seed"] = table["seed"].max() - table.loc[chosen, "seed"]
    return table


def findings(folder, names=CAPTIONS, judge=shipped.judge):
    return judge(folder, list(names), {path.name for path in folder.iterdir()})


def verdicts(*arguments):
    return {finding.name: finding.verdict for finding in findings(*arguments)}


def test_the_packages_copy_is_that_of_figures(figures):
    timed = {name for name, caption in CAPTIONS.items() if {"timed", "timed_claims"} & {*caption}}
    assert verdicts(figures) == {name: TIMED if name in timed else IDENTICAL for name in CAPTIONS}
    copies = {path.name: path.read_bytes() for path in folders.SHIPPED_DATA.glob("*.csv")}
    assert copies == {path.name: path.read_bytes() for path in figures.glob("*.csv")}
    conclusion = report.conclusion(findings(figures), [], [])
    assert conclusion.startswith("Reproduced")
    assert "Times were not compared in table4" in conclusion


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("table3_runs", scaled(1 + 1e-7, "problem == 'FDA4' and seed == 1")),
        ("table3_runs", lambda table: other_luck(table, "problem == 'FDA2new'")),
        ("table3_runs", lambda table: table.assign(seed=table["seed"].clip(1))),
        ("table4_runs", lambda table: table.assign(evaluations=table["evaluations"] + 1)),
        ("beyond_plus_runs", scaled(1.001, "algorithm == 'dMOEAD-M' and seed == 0")),
        ("beyond_plus_runs", scaled(np.nan, f"{PLUS} and seed == 2", "hvr_mean")),
        ("beyond_plus_runs", scaled(1.01, PLUS)),
        ("beyond_plus_runs", lambda table: scaled(1.1, PLUS)(other_luck(table))),
        ("beyond_df_runs", scaled(1.1, "algorithm == 'ICADMO'")),
        ("beyond_dispatch_days", scaled(0.8, "seed >= 0", "cheapest day ($)")),
    ],
)
def test_a_fault_in_runs_is_named(figures, quick, name, change):
    edit(figures / f"{name}.csv", change)
    if quick:
        edit(figures / f"{name}.csv", lambda table: table[table["seed"] < 3])
    assert verdicts(figures, [name], shipped.judge_quick if quick else shipped.judge) == {
        name: DIFFERENT
    }


def test_a_full_run_shows_a_bias_in_one_entry_whose_runs_scatter_widely(figures):
    edit(figures / "beyond_df_runs.csv", scaled(1.1, "problem == 'DF3' and algorithm == 'ICADMO'"))
    assert verdicts(figures, ["beyond_df_runs"]) == {"beyond_df_runs": DIFFERENT}


def test_other_luck_is_within_sampling_error_and_excuses_only_what_is_near(figures):
    names = ["beyond_plus_runs", "beyond_plus_cells"]
    edit(figures / "beyond_plus_cells.csv", scaled(1.02, column="ratio"))
    assert list(verdicts(figures, names).values()) == [IDENTICAL, DIFFERENT]
    assert verdicts(figures, names[1:]) == {"beyond_plus_cells": UNJUDGED}
    assert report.conclusion(findings(figures, names[1:]), [], []).startswith("Not confirmed")
    edit(figures / "beyond_plus_runs.csv", other_luck)
    assert list(verdicts(figures, names).values()) == [SAMPLING, SAMPLING]
    edit(figures / "beyond_plus_cells.csv", scaled(1.5, column="ratio"))
    assert list(verdicts(figures, names).values()) == [SAMPLING, DIFFERENT]


def test_another_processors_rounding_in_a_sampled_front_is_no_fault(figures, monkeypatch):
    edit(figures / "beyond_df_runs.csv", scaled(1.0004, "problem == 'DF12'"))
    assert verdicts(figures, ["beyond_df_runs"]) == {"beyond_df_runs": SAMPLING}
    edit(figures / "beyond_plus_df.csv", scaled(1.0002, "problem == 'DF10'", "floor"))
    ours = shipped.about()["machine"]
    for facts, verdict in (ours, DIFFERENT), (ours | {"instructions": "others"}, SAMPLING):
        monkeypatch.setattr(machine, "describe", facts.copy)
        assert (
            verdicts(figures, ["beyond_plus_df_runs", "beyond_plus_df"])["beyond_plus_df"]
            == verdict
        )


def test_chance_excuses_nothing_on_a_machine_just_like_ours(figures, monkeypatch):
    edit(figures / "beyond_plus_runs.csv", other_luck)
    found, ours = findings(figures, ["beyond_plus_runs", "table3"]), shipped.about()["machine"]
    for facts, verdict in (ours, DIFFERENT), (ours | {"numba": "another"}, SAMPLING):
        monkeypatch.setattr(machine, "describe", facts.copy)
        assert [each.verdict for each in shipped._on_this_machine(found)] == [verdict, IDENTICAL]


def test_a_quick_run_is_compared_with_the_records_runs_of_the_same_seeds(figures):
    write_csv(record._read("table3_runs").query("seed < 3"), figures / "table3_runs.csv")
    assert verdicts(figures, ["table3_runs"], shipped.judge_quick) == {"table3_runs": IDENTICAL}
    assert verdicts(figures, ["table3_runs"]) == {"table3_runs": DIFFERENT}


def test_a_time_never_differs_and_a_missing_or_changed_file_does(figures):
    edit(figures / "table4.csv", scaled(9, "seconds > 0", "seconds"))
    edit(figures / "extra_verdicts.csv", lambda t: t.assign(verdict=[*t["verdict"][:4], "x", "y"]))
    edit(figures / "table2.csv", lambda table: table.assign(value="1"))
    for missing in "fig4_FDA1.png", "table1.tex", "extra_tests.md", "extra_growth.pdf":
        (figures / missing).unlink()
    (figures / "table3.md").write_text((figures / "table3.md").read_text().replace("**", ""))
    (figures / "fig1_flow.png").write_bytes(b"")
    shutil.copy(figures / "fig5_FDA2new.png", figures / "fig6_FDA3mod.png")
    shutil.copy(figures / "fig5_FDA2new.png", figures / "extra_agreement.png")  # it has a table
    found = verdicts(figures, [*CAPTIONS, "unheard_of"])
    assert found["table4"] == found["extra_verdicts"] == TIMED
    assert found["unheard_of"] == UNJUDGED
    assert {name for name in found if found[name] == DIFFERENT} == {
        *("table1", "table2", "table3", "fig1_flow", "fig4_FDA1", "fig6_FDA3mod"),
        *("extra_tests", "extra_growth", "extra_agreement"),
    }


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax, y: ax.plot(y),
        lambda ax, y: ax.scatter(y, y),
        lambda ax, y: ax.stackplot(range(3), y, step="mid"),
        lambda ax, y: ax.bar(range(3), y),
        lambda ax, y: ax.stairs(y),
        lambda ax, y: ax.vlines(range(3), 0, y),
        lambda ax, y: ax.imshow([y]),
        lambda ax, y: ax.set_title(str(y)),
        lambda ax, y: ax.set_xticks(range(3), map(str, y)),
        lambda ax, y: ax.set_ylim(y[0], 9),
        lambda ax, y: ax.plot([1], color=plt.cm.viridis(y[0] / 9)),
        lambda ax, y: ax.figure.add_subplot(projection="3d").scatter(y, y, y),
    ],
)
def test_a_picture_carries_a_summary_of_all_that_it_draws(tmp_path, draw):
    def drawn(y, width=2):
        figure, ax = plt.subplots(figsize=(width, 2))
        draw(ax, y)
        Experiment(out=tmp_path).save_figure(figure, "it")
        plt.close(figure)
        return plotted.read(tmp_path / "it.png")

    y = np.array([1.0, 2.0, 4.0])
    first = drawn(y)
    assert first == drawn(y, width=3)
    assert first not in [drawn(0.8 * y), drawn(y[::-1]), drawn(-y)]
