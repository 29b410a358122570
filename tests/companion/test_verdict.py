"""The verdict of `reproduce`, on results into which faults have been put."""

import functools
import json
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from dmoead_core.companion import folders, machine, paper, plotted, record
from dmoead_core.companion.experiment import Experiment
from dmoead_core.companion.reproduction import notebook_runner, report
from dmoead_core.companion.reproduction import verdict as shipped
from dmoead_core.companion.reproduction.gallery import CAPTIONS
from dmoead_core.companion.reproduction.verdict import (
    DIFFERENT,
    IDENTICAL,
    ILLUSTRATION,
    SAMPLING,
    TIMED,
    UNJUDGED,
)
from dmoead_core.files import read_csv, write_csv

PLUS = "algorithm == 'dMOEAD-M+'"
FOLLOWERS = [name for name, caption in CAPTIONS.items() if "follows" in caption]
INPUTS = sorted({name for follower in FOLLOWERS for name in CAPTIONS[follower]["follows"]})


@pytest.fixture(autouse=True)
def unlike_machine(monkeypatch):
    monkeypatch.setattr(machine, "describe", (shipped.about()["machine"] | {"numba": "0"}).copy)


@pytest.fixture
def figures(tmp_path):
    return shutil.copytree(folders.SHIPPED_FIGURES, tmp_path / "figures")


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    """A sound reproduction with other runs and floors, and what the notebooks make of them."""
    folder = shutil.copytree(folders.SHIPPED_FIGURES, tmp_path_factory.mktemp("sound") / "figures")
    for name in INPUTS:
        edit(folder / f"{name}.csv", a_little_off)

    def execute(notebook, copy, parameters):
        notebook_runner.execute(notebook, copy, parameters)
        shutil.copytree(parameters["out"], folder, dirs_exist_ok=True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shipped, "execute", execute)
        numbers = {CAPTIONS[name]["notebook"] for name in FOLLOWERS}
        return folder, {number: shipped._remade(number, folder) for number in numbers}


remade = functools.cache(shipped._remade)


@pytest.fixture
def sound(reproduced, tmp_path, monkeypatch):
    """A copy of that reproduction. No notebook is run twice on the same runs."""
    folder, yours = reproduced
    copy = shutil.copytree(folder, tmp_path / "sound")
    monkeypatch.setattr(
        shipped, "_remade", lambda k, source: yours[k] if source == copy else remade(k, source)
    )
    return copy


def a_little_off(table):
    labels = table.reindex(columns=["problem", "algorithm"])
    rows = ~(labels["problem"].isin(paper.PROBLEMS) & (labels["algorithm"] == "dMOEAD-M"))
    score = table.columns.intersection(["rgd_mean", "rGD", "floor"])[0]
    table.loc[rows, score] *= np.random.default_rng(0).uniform(0.996, 1.004, rows.sum())
    return table


def edit_picture(path, change):
    summary, notes = plotted.read(path), PngImagePlugin.PngInfo()
    change(summary[1])
    notes.add_text(plotted.PNG_KEY, json.dumps(summary))
    Image.new("L", (1, 1)).save(path, pnginfo=notes)


def higher(factor):
    def change(panel):
        panel[2] *= factor

    return change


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


def findings(folder, names=CAPTIONS, quick=False):
    return shipped.judge(folder, list(names), shipped.result_files(folder), quick)


def verdicts(*arguments):
    return {finding.name: finding.verdict for finding in findings(*arguments)}


def test_the_packages_copy_is_that_of_figures(figures):
    timed = {name for name, caption in CAPTIONS.items() if {"timed", "timed_claims"} & {*caption}}
    assert verdicts(figures) == {name: TIMED if name in timed else IDENTICAL for name in CAPTIONS}
    copies = {path.name: path.read_bytes() for path in folders.SHIPPED_DATA.glob("*.csv")}
    assert copies == {path.name: path.read_bytes() for path in figures.glob("*.csv")}
    conclusion = report.conclusion(findings(figures), [], [])
    assert conclusion.startswith("Reproduced")
    assert all(name in conclusion for name in timed)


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
        *(
            ("beyond_plus_sphere_runs", scaled(factor, f"{PLUS} and seed == 0"))
            for factor in (1000, 0.001, -1, np.inf)
        ),
        ("beyond_plus_sphere_runs", lambda table: table.assign(seed=table["seed"].clip(1))),
        ("beyond_plus_sphere_runs", lambda table: table.assign(rgd_mean="high")),
        ("beyond_plus_runs", lambda table: scaled(1.1, PLUS)(other_luck(table))),
        ("beyond_df_runs", scaled(1.1, "algorithm == 'ICADMO'")),
        ("beyond_dispatch_days", scaled(0.8, "seed >= 0", "cheapest day ($)")),
    ],
)
def test_a_fault_in_runs_is_named(figures, quick, name, change):
    edit(figures / f"{name}.csv", change)
    if quick:
        edit(figures / f"{name}.csv", lambda table: table[table["seed"] < 3])
    assert verdicts(figures, [name], quick) == {name: DIFFERENT}


def test_a_full_run_shows_a_bias_in_one_entry_whose_runs_scatter_widely(figures):
    edit(figures / "beyond_df_runs.csv", scaled(1.1, "problem == 'DF3' and algorithm == 'ICADMO'"))
    assert verdicts(figures, ["beyond_df_runs"]) == {"beyond_df_runs": DIFFERENT}


def test_a_sound_reproduction_on_another_machine_is_reproduced(sound):
    found = findings(sound)
    assert {each.name for each in found if each.verdict == SAMPLING} == {*FOLLOWERS, *INPUTS}
    assert report.conclusion(found, [], []).startswith("Reproduced")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda column: column.mask(column.index == len(column) // 2, column * 1.000001 + 1e-9),
        lambda column: column.mask(column.index % 2 & (column.index < 22) > 0, column * 1000),
        lambda column: -column.to_numpy()[::-1],
    ],
    ids=["one row", "some rows", "negated and reversed"],
)
def test_a_table_must_be_what_our_code_makes_of_its_runs(sound, spoil):
    names = [name for name in FOLLOWERS if (sound / f"{name}.csv").exists()]
    for name in names:
        table = read_csv(sound / f"{name}.csv")
        column = table.select_dtypes(float).columns[0]
        write_csv(table.assign(**{column: spoil(table[column])}), sound / f"{name}.csv")
    assert verdicts(sound, names) == dict.fromkeys(names, DIFFERENT)


def test_a_picture_must_be_what_our_code_draws_from_its_runs(sound):
    names = [name for name in FOLLOWERS if (sound / f"{name}.png").exists()]
    for name in names:
        edit_picture(sound / f"{name}.png", higher(1.0001))
    assert verdicts(sound, names) == dict.fromkeys(names, DIFFERENT)


@pytest.mark.parametrize(
    ("ending", "verdict"), [(".median()", DIFFERENT), (".no_such_method()", UNJUDGED)]
)
def test_the_code_must_make_our_table_of_our_runs(figures, tmp_path, monkeypatch, ending, verdict):
    """The table follows from its runs here, but by a notebook that is not ours."""
    (notebook,) = folders.NOTEBOOKS.glob("31_*")
    edited = notebook.read_text("utf-8").replace("sort=False).mean()", f"sort=False){ending}")
    (tmp_path / notebook.name).write_text(edited, "utf-8")
    monkeypatch.setattr(folders, "NOTEBOOKS", tmp_path)
    runs = read_csv(figures / "beyond_untidy_runs.csv").drop(columns="seed")
    medians = runs.groupby(["case", "algorithm"], sort=False).median()
    write_csv(medians, figures / "beyond_untidy_problems.csv")
    (found,) = findings(figures, ["beyond_untidy_problems"])
    assert found.verdict == verdict
    assert not report.conclusion([found], [], []).startswith("Reproduced")


def test_what_follows_from_faulty_runs_is_different(sound):
    edit(sound / "beyond_plus_runs.csv", scaled(1.1, PLUS))
    assert verdicts(sound, ["beyond_plus_cells"]) == {"beyond_plus_cells": DIFFERENT}


def test_with_quick_a_table_follows_from_our_runs_and_so_must_be_ours(figures):
    (figures / "record").mkdir()
    table = shutil.copy(figures / "beyond_plus_irregular.csv", figures / "record")
    edit(figures / "beyond_plus_irregular_runs.csv", other_luck)
    assert verdicts(figures, ["beyond_plus_irregular"], True) == {
        "beyond_plus_irregular": IDENTICAL
    }
    edit(table, scaled(1.0001, "problem == 'tail'", "ratio"))
    assert verdicts(figures, ["beyond_plus_irregular"], True) == {
        "beyond_plus_irregular": DIFFERENT
    }


@pytest.mark.parametrize(("factor", "verdict"), [(1.0004, SAMPLING), (1.04, DIFFERENT)])
def test_another_processors_rounding_in_a_sampled_front_is_no_fault(figures, factor, verdict):
    edit(figures / "beyond_df_runs.csv", scaled(factor, "problem == 'DF12'"))
    edit(figures / "beyond_plus_floors.csv", scaled(factor, "problem == 'DF10'", "floor"))
    assert set(verdicts(figures, ["beyond_df_runs", "beyond_plus_floors"]).values()) == {verdict}


@pytest.mark.parametrize(("factor", "verdict"), [(1.1, ILLUSTRATION), (2, DIFFERENT)])
def test_an_illustration_that_is_not_ours_is_never_vouched_for(figures, factor, verdict):
    edit_picture(figures / "beyond_plus_recall.png", higher(factor))
    found = findings(figures, ["table3", "beyond_plus_recall"])
    assert found[1].verdict == verdict
    assert "beyond_plus_recall" in report.conclusion(found, [], [])


def test_chance_excuses_nothing_on_a_machine_just_like_ours(figures, monkeypatch):
    edit(figures / "beyond_plus_runs.csv", other_luck)
    edit_picture(figures / "beyond_plus_recall.png", higher(1.1))
    names = ["beyond_plus_runs", "beyond_plus_recall", "table3"]
    assert list(verdicts(figures, names).values()) == [SAMPLING, ILLUSTRATION, IDENTICAL]
    monkeypatch.setattr(machine, "describe", shipped.about()["machine"].copy)
    assert list(verdicts(figures, names).values()) == [DIFFERENT, DIFFERENT, IDENTICAL]


def test_what_was_shipped_comes_back_identical(figures, tmp_path, monkeypatch):
    monkeypatch.setattr(
        folders, "SHIPPED_DATA", shutil.copytree(folders.SHIPPED_DATA, tmp_path / "s")
    )
    quick = shutil.copytree(figures, tmp_path / "quick")
    (quick / "record").mkdir()
    (quick / "table2.csv").rename(quick / "record" / "table2.csv")
    (quick / "what_if.csv").write_text("a\n1\n")
    edit(quick / "table3.csv", scaled(2))
    edit(figures / "beyond_plus_cells.csv", scaled(2, column="ratio"))
    shipped.ship(figures, quick)
    assert {*verdicts(figures).values(), *verdicts(quick, CAPTIONS, True).values()} == {
        IDENTICAL,
        TIMED,
    }
    assert not list(folders.SHIPPED_DATA.rglob("what_if*"))


def test_a_quick_run_is_compared_with_the_records_runs_of_the_same_seeds(figures):
    write_csv(record.read("table3_runs").query("seed < 3"), figures / "table3_runs.csv")
    assert verdicts(figures, ["table3_runs"], True) == {"table3_runs": IDENTICAL}
    assert verdicts(figures, ["table3_runs"]) == {"table3_runs": DIFFERENT}


def test_a_time_never_differs_and_a_missing_or_changed_file_does(figures):
    edit(figures / "table4.csv", scaled(9, "seconds > 0", "seconds"))
    timed = CAPTIONS["extra_verdicts"]["timed_claims"]
    edit(
        figures / "extra_verdicts.csv",
        lambda table: table.assign(verdict=table["verdict"].mask(table["claim"].isin(timed), "x")),
    )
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
