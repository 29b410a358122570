"""figures/ against today's code, and against itself."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmoead_core as dm
from dmoead_core.companion import claims, paper, readings, record, sensitivity, tables
from dmoead_core.files import write_csv
from dmoead_core.studies.plan import list_runs

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
CELLS = [("FDA1", 10, 10), ("FDA4", 20, 10), ("dMOP2", 5, 10), ("dMOP3", 5, 10)]


@pytest.fixture(scope="module")
def per_run():
    return pd.read_csv(FIGURES / "table3_runs.csv")


def test_table_3_is_the_whole_protocol_and_follows_from_its_runs(per_run):
    table, printed = pd.read_csv(FIGURES / "table3.csv"), paper.printed_table(3)
    assert list(table.columns) == list(printed.columns)
    assert table[tables.ENTRY].equals(printed[tables.ENTRY])
    runs = per_run.groupby(tables.ENTRY, sort=False)
    assert all(list(seeds) == list(range(30)) for _, seeds in runs["seed"])
    assert (per_run["environments"] == 100).all()
    for metric in tables.METRICS:
        means, variances = runs[f"{metric}_mean"], runs[f"{metric}_variance"]
        pooled = (99 * variances.sum() + 100 * 29 * means.var()) / 2999
        np.testing.assert_allclose(table[f"{metric}_mean"], means.mean())
        np.testing.assert_allclose(table[f"{metric}_variance"], pooled)


def prose(file_name):
    """A README as one line, without its code and the addresses of its links."""
    text = (ROOT / file_name).read_text("utf-8")
    return " ".join(re.sub(r"```.*?```|\]\(.*?\)", "", text, flags=re.DOTALL).split())


def test_the_readme_gives_the_counts_in_figures():
    table = tables.beside_printed(pd.read_csv(FIGURES / "table3.csv"))
    close = table["rgd_ratio"].between(0.8, 1.25)
    missed = table["problem"].isin(["FDA2new", "FDA3mod", "dMOP1"])
    for part in close, close[missed], close[~missed]:
        assert f"{part.sum()} of {len(part)}" in prose("README.md")
    winners = table.loc[table.groupby(tables.CELL)["rgd_mean"].idxmin()]
    lost = winners["problem"][winners["algorithm"] != "dMOEAD-M"]
    assert f"It wins {24 - len(lost)}, and loses all three tests on one" in prose("README.md")
    assert (len(lost), lost.nunique()) == (3, 1)


def test_the_readmes_verdict_follows_the_picture():
    overall = sensitivity.overall(pd.read_csv(FIGURES / "extra_claims_by_reading.csv"))
    verdicts = pd.read_csv(FIGURES / "extra_verdicts.csv").set_index("claim")["verdict"]
    verdicts.update(overall)
    verdicts = verdicts[~verdicts.index.str.endswith("(start left out)")]
    stated = re.findall(r"\| (Holds in part|Holds|Depends)", prose("README.md"))
    assert [each.lower() for each in stated] == list(verdicts.str.removesuffix(" on a reading"))


def test_the_chinese_readme_has_the_same_figures():
    figure = re.compile(r"(?<![A-Za-z\d])\d+(?:\.\d+)?")
    english, chinese = (set(figure.findall(prose(n))) for n in ("README.md", "README.zh-CN.md"))
    assert chinese == english


def test_the_picture_follows_from_the_shipped_runs(per_run):
    shipped = pd.read_csv(FIGURES / "extra_claims_by_reading.csv")
    changed = pd.read_csv(FIGURES / "extra_readings_runs.csv")
    changed = changed[changed["reading"] != readings.TOGETHER.label]
    last = {name: settings[-1:] for name, settings in paper.SETTINGS.items()}
    listed = record.listing(list_runs(paper.PROBLEMS, paper.ALGORITHMS, last, paper.RUNS))
    periods = claims.period_means(listed.join(record.look_up(listed, by_environment=True)))
    judged = sensitivity.judge(per_run.merge(periods, how="left"), changed)
    draw = (judged["reading"] == readings.ORIGIN.label) & (judged["claim"] == judged["claim"][0])
    judged.loc[draw, ["verdict", "tally"]] = claims.IN_PART, "23 and 23 of 24 cells*"
    columns = ["reading", "claim", "verdict", "tally"]
    assert judged[columns].to_numpy().tolist() == shipped[columns].to_numpy().tolist()
    assert list(changed["reading"].unique()) == [each.label for each in readings.READINGS]


@pytest.mark.parametrize("cell", [("FDA2new", 5, 10), ("FDA5", 20, 10), ("dMOP1", 5, 10)], ids=str)
def test_a_fresh_run_gives_the_very_bytes_of_its_row(tmp_path, cell):
    run = dm.track(cell[0], "DNSGA-II", *cell[1:], seed=7)
    write_csv(tables.run_means(run.to_frame()), tmp_path / "run.csv")
    row = (tmp_path / "run.csv").read_text().splitlines()[1]
    assert row in (FIGURES / "table3_runs.csv").read_text().splitlines()


@pytest.mark.parametrize("algorithm", paper.ALGORITHMS)
@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_fresh_runs_agree_within_sampling_error(per_run, cell, algorithm):
    problem, tau_t, n_t = cell
    stored = per_run.groupby(tables.ENTRY).get_group((*cell, algorithm))
    seeds = range(100, 103 if problem == "FDA4" else 108)  # not the stored ones
    fresh = [dm.track(problem, algorithm, tau_t, n_t, seed=seed) for seed in seeds]
    for metric in tables.METRICS:
        means = [getattr(run, metric).mean() for run in fresh]
        assert stats.ttest_ind(np.log(means), np.log(stored[f"{metric}_mean"])).pvalue > 1e-5
