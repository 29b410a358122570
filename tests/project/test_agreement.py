"""The count of reproduced values over several sets of seeds: its script, its file and its page."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.companion import further_seeds, paper, tables
from dmoead_core.companion.readings import DEFAULTS

ROOT = Path(__file__).parents[2]
PER_RUN = pd.read_csv(ROOT / "figures" / "table3_runs.csv")


@pytest.fixture
def script():
    spec = importlib.util.spec_from_file_location("agreement", ROOT / "benchmarks" / "agreement.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_each_set_is_made_of_the_next_seeds(script, monkeypatch, tmp_path):
    monkeypatch.setattr(script, "in_doubt", lambda per_run: [("dMOP2", 5, 10, "dMOEAD-M")])
    monkeypatch.setattr(paper, "RUNS", 2)
    out = tmp_path / "means.csv"
    script.main(["--sets=2", f"--out={out}", f"--store={tmp_path / 'runs'}"])
    runs = [dm.track("dMOP2", "dMOEAD-M", 5, 10, seed=seed).rgd.mean() for seed in range(4)]
    means = pd.read_csv(out)
    assert list(means["first_seed"]) == [0, 2]
    np.testing.assert_allclose(means["rgd_mean"], [np.mean(runs[:2]), np.mean(runs[2:])])


def test_a_value_counts_only_within_the_band():
    printed = paper.printed_table(3)[[*tables.ENTRY, "rgd_mean"]].assign(reading=DEFAULTS)
    means = pd.concat(
        printed.assign(rgd_mean=factor * printed["rgd_mean"], first_seed=30 * k)
        for k, factor in enumerate([0.79, 0.81, 1.24, 1.26])
    )
    assert list(further_seeds.reproduced(means, PER_RUN).sum()) == [0, 96, 96, 0]


def test_the_stored_sets_are_whole_and_begin_with_table_3(script):
    means = further_seeds.stored().query("reading == @DEFAULTS")
    seeds = means.groupby(tables.ENTRY)["first_seed"].agg(list).to_dict()
    assert seeds == {entry: list(range(0, 300, 30)) for entry in script.in_doubt(PER_RUN)}
    first = means.query("first_seed == 0").merge(tables.pooled(PER_RUN), on=tables.ENTRY)
    np.testing.assert_allclose(first["rgd_mean_x"], first["rgd_mean_y"], rtol=1e-9)


def test_the_page_gives_the_stored_counts():
    *counts, last = further_seeds.reproduced(further_seeds.stored(), PER_RUN).sum()
    page = " ".join((ROOT / "docs" / "readings.md").read_text(encoding="utf-8").split())
    assert f"{', '.join(map(str, counts))} and {last}" in page
