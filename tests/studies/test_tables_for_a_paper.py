"""A table that can go into a paper, from a study, a store, our record or another platform."""

import io

import moocore
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dmoead_core as dm
from dmoead_core.companion import tables

SMALL = {"settings": [(10, 10)], "runs": 4, "changes": 3, "jobs": 1, "progress": False}


def made_up_table(means, column="rgd", step=1e-5):
    """Five runs of one environment for each algorithm, close around its mean."""
    return pd.DataFrame(
        {"problem": "DF1", "algorithm": name, "tau_t": 10, "n_t": 10, "seed": seed}
        | {"environment": 0, "evaluations": 1000, column: mean + (seed - 2) * step}
        for name, mean in means.items()
        for seed in range(5)
    )


@pytest.mark.parametrize("name", ["MHV", "mHVR", "Hypervolume", "MHV_mean", "mean HV"])
def test_a_column_under_the_fields_name_for_hypervolume_is_maximised(name):
    cells = dm.compare(made_up_table({"large": 0.9, "small": 0.5}, name), name).cells
    assert cells.loc[cells["best"], "algorithm"].tolist() == ["large"]


@pytest.mark.parametrize("name", ["avg_HV", "coverage"])
def test_the_direction_of_an_unknown_score_is_not_guessed(name):
    table = made_up_table({"a": 0.9, "b": 0.5}, name)
    with pytest.raises(ValueError, match="higher_is_better"):
        dm.compare(table, name)
    assert dm.compare(table, higher_is_better=True).cells["sign"][0] == "+"


SAVED = "problem,algorithm,tau_t,n_t,seed,environments,rgd\n" + "".join(
    f"DF1,PPS,10,10,{seed},1,0.02{seed}\n" for seed in range(5)
)


def beside_ours(text, **options):
    theirs = pd.read_csv(io.StringIO(text), **options)
    return repr(dm.compare(pd.concat([theirs, made_up_table({"ours": 0.1})])))


@pytest.mark.parametrize("dtype", [None, str])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("rgd", heading) for heading in ("IGD", "MIGD", " rGD ")),
        ("problem,algorithm,tau_t", "Problem, ALGORITHM,Tau T"),
        ("DF1,PPS,10,10,0", "df1, pps ,10.0, 10,0.0"),
        ("PPS,10,10,0", "\uff30\uff30\uff33,10,10,0"),
        ("0.024\n", "0.024\n,,,,,,\n , ,,,,,\n"),
    ],
)
def test_scores_as_people_save_them(old, new, dtype):
    assert beside_ours(SAVED.replace(old, new), dtype=dtype) == beside_ours(SAVED)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.021", "-", "'rgd' has '-' in row 1"),
        ("10,10,3", "10,2.5,3", "'n_t' has 2.5 in row 3"),
        ("0.021", "", "PPS on DF1 lacks rgd in the run with seed 1"),
        ("rgd", "score", "PPS on DF1 lacks rgd.*rename its column"),
        ("seed", "run", "'seed' is missing in row 0.*'run'"),
        (",", ";", "problem;algorithm.*sep="),
    ],
)
def test_what_cannot_be_read_is_named(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        beside_ours(SAVED.replace(old, new))


def test_two_columns_for_one_score_need_a_choice():
    table = made_up_table({"a": 0.2}, "IGD").assign(MIGD=0.5)
    with pytest.raises(ValueError, match="any of the columns"):
        dm.compare(table)
    assert dm.compare(table, "MIGD").cells["mean"].tolist() == [0.5]


def test_a_stored_study_does_not_change_its_reference_in_silence(tmp_path):
    fresh = dm.run_study("DF2", ["dMOEAD-M", "DNSGA-II"], out=tmp_path, **SMALL)
    with pytest.raises(ValueError, match="reference="):
        dm.compare(dm.load_results(tmp_path))
    assert repr(dm.compare(dm.load_results(tmp_path), "rgd", "DNSGA-II")) == repr(dm.compare(fresh))


@pytest.mark.parametrize(("column", "means"), [("hvr", {"ours": 0.9993, "theirs": 0.9987})])
def test_means_that_differ_significantly_are_printed_differently(column, means):
    result = dm.compare(made_up_table(means, column), column)
    assert result.cells["sign"].tolist() == ["+", ""]
    row = next(line for line in result.to_markdown().splitlines() if line.startswith("| DF1"))
    ours, theirs = (entry.split()[0].strip("*") for entry in row.split("|")[3:5])
    assert float(ours) > float(theirs)


def test_a_rival_without_counts_of_evaluations_is_not_said_to_spend_none():
    table = made_up_table({"rival": 0.2, "ours": 0.1})
    table["evaluations"] = table["evaluations"].where(table["algorithm"] == "ours")
    result = dm.compare(table)
    assert "inf times" not in result.note
    assert np.isnan(result.summary.loc["rival", "evaluations"])


def test_latex_needs_no_package_for_the_signs_in_a_name():
    latex = dm.compare(
        made_up_table({"\u03b5-MOEA \u2161\u2264\u22121": 0.2, "ours": 0.1})
    ).to_latex()
    assert latex.isascii()
    assert r"$\epsilon$-MOEA II$\leq$$-$1" in latex


@pytest.mark.parametrize(("asked", "another_score"), [("GD", "rgd")])
def test_compare_does_not_offer_another_score_as_a_spelling(asked, another_score):
    table = made_up_table({"a": 0.2, "b": 0.1}).assign(hvr=0.9)
    with pytest.raises(ValueError, match=f"(?i){asked}") as refusal:
        dm.compare(table, asked)
    assert f"Did you mean {another_score!r}" not in str(refusal.value)


@pytest.mark.parametrize("asked", ["IGD"])
def test_a_study_knows_igd_as_compare_does(asked):
    table = dm.run_study("DF1", "DNSGA-II", out=None, metrics=[asked], **SMALL | {"runs": 1})
    assert table["rgd"].notna().all()
    assert "igd+" not in table


def test_a_built_in_problem_takes_a_papers_reference_point():
    problem = dm.get_problem("DF1", hv_reference=[11, 11])
    run = dm.track(problem, "DNSGA-II", tau_t=10, n_t=10, changes=3, seed=0)
    table = dm.run_study(problem, "DNSGA-II", out=None, metrics=["hv"], **SMALL | {"runs": 1})
    expected = [moocore.hypervolume(F, ref=[11, 11]) for F in run.F]
    assert table["hv"].tolist() == pytest.approx(expected)


def test_a_row_for_each_run_gives_the_same_table_as_a_row_for_each_environment():
    study = dm.run_study("dMOP2", ["DNSGA-II", "dMOEAD-M"], out=None, **SMALL)
    per_run = tables.run_means(study)
    rival = per_run.query("algorithm == 'DNSGA-II'").rename(columns={"rgd_mean": "rgd"})
    joined = pd.concat([rival, study.query("algorithm == 'dMOEAD-M'")])
    unrenamed = joined.assign(rgd_mean=joined["rgd"], rgd=joined["rgd"].mask(joined["t"].isna()))
    for table in per_run, joined, unrenamed:
        pd.testing.assert_frame_equal(dm.compare(table).cells, dm.compare(study).cells)
    assert "unknown" in repr(dm.compare(joined.drop(columns="evaluations")))
    with pytest.raises(ValueError, match="'DNSGA-II' twice"):
        dm.compare(pd.concat([rival, study]))
    with pytest.raises(ValueError, match="environments"):
        dm.compare(per_run.drop(columns="environments"))


def test_the_shipped_runs_join_a_study_of_their_own_length_only():
    shipped = dm.shipped_runs().query(
        "problem == 'dMOP2' and tau_t == 5 and algorithm == 'dMOEAD-M'"
    )
    twin, options = dm.DMOEADM(name="twin"), {"runs": 2, "out": None, "jobs": 1}
    joined = pd.concat([shipped[:2], dm.run_study("dMOP2", twin, (5, 10), **options)])
    assert dm.compare(joined, "hvr").cells["best"].tolist() == [True, True]
    with pytest.raises(ValueError, match="runs of 3 and of 100 environments"):
        dm.compare(pd.concat([shipped, dm.run_study("dMOP2", twin, (5, 10), changes=3, **options)]))


def test_a_store_gives_each_runs_settings_as_columns(tmp_path):
    variants = [dm.DMOEADM(pop_size=20, name="small"), dm.DMOEADM(response=dm.bunchy_memory)]
    dm.run_study("FDA1", variants, out=tmp_path, metrics={"theta": lambda F, _: 1}, **SMALL)
    runs = dm.load_results(tmp_path).groupby("algorithm").first()
    assert runs["pop_size"].to_dict() == {"dMOEAD-M": 100, "small": 20}
    assert runs["response"].dropna().to_dict() == {"dMOEAD-M": "bunchy_memory"}
    assert runs.loc["small", ["theta", "theta_setting", "changes"]].tolist() == [1, 5, 3]


def test_unlike_algorithms_on_one_plot_share_neither_label_nor_colour():
    def plot(algorithm, seed=0):
        dm.track("FDA1", algorithm, 2, changes=2, seed=seed).plot(ax=ax)

    ax = Figure().add_subplot()
    for k in range(16):
        plot(dm.DMOEADM(name=f"variant {k}"))
    plot("dMOEAD-M")
    plot(dm.DMOEADM(pop_size=20))
    plot("dMOEAD-M", seed=1)
    assert len({line.get_color() for line in ax.lines}) == 18
    assert len({line.get_label() for line in ax.lines}) == 18
