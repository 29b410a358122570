import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dmoead_core.studies.significance import compare, confidence_interval, geometric_ratio, holm


def runs(**cells):
    rows = [
        (problem, 25, 5, algorithm, seed, value)
        for problem, algorithms in cells.items()
        for algorithm, values in algorithms.items()
        for seed, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["problem", "tau_t", "n_t", "algorithm", "seed", "rgd_mean"])


@pytest.mark.parametrize(
    ("size", "sigma", "least"), [(3, 0.2, 0.93), (30, 0.2, 0.93), (30, 1, 0.89)]
)
def test_the_interval_covers_the_true_mean_about_as_often_as_it_says(size, sigma, least):
    samples = np.random.default_rng(0).lognormal(0, sigma, (2000, size))
    low, high = np.transpose([confidence_interval(sample) for sample in samples])
    truth = np.exp(sigma**2 / 2)
    assert least < np.mean((low < truth) & (truth < high)) < 0.98


def test_the_interval_of_positive_scores_is_positive_and_leans_up():
    low, high = confidence_interval([0.01, 0.01, 0.7])
    assert 0 < low < 0.24 < high
    assert high - 0.24 > 0.24 - low


def test_the_interval_of_signed_values_is_students():
    values = [-1.0, 0.5, 2.0, 0.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert confidence_interval(values) == pytest.approx(tuple(expected))


def test_one_run_has_no_interval_and_equal_runs_a_point():
    assert np.isnan(confidence_interval([0.3])).all()
    assert confidence_interval([0.5, 0.5]) == (0.5, 0.5)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.9]) == pytest.approx([1, 1])


def test_compare_by_hand():
    table = compare(runs(P={"ref": [1, 2, 3, 4], "far": [5, 6, 7, 8], "same": [1, 2, 3, 4]}), "ref")
    far, same = table.to_dict("records")
    assert list(table) == ["problem", "tau_t", "n_t", "algorithm", "ratio", "p", "p_holm", "a12"]
    # Two of the 70 ways to split eight runs in half are as extreme.
    assert [far[k] for k in ("ratio", "p", "p_holm", "a12")] == pytest.approx(
        [2.6, 2 / 70, 4 / 70, 1]
    )
    assert [same[k] for k in ("ratio", "p", "a12")] == [1, 1, 0.5]


def test_compare_corrects_over_all_cells_and_works_with_one_run():
    cell = {"ref": [5, 6, 7, 8], "other": [1, 2, 3, 4]}
    table = compare(runs(P=cell, Q=cell, R={"ref": [1], "other": [2]}), "ref", by="problem")
    assert table["p_holm"].tolist() == pytest.approx([6 / 70, 6 / 70, 1])
    assert table["a12"].tolist() == [0, 0, 1]


def test_the_geometric_ratio_weighs_cells_alike_whatever_their_scale():
    per_run = runs(P={"a": [7, 9], "b": [1, 1]}, Q={"a": [400, 600], "b": [1000, 1000]})
    ratio, low, high = geometric_ratio(per_run, "a", "b")
    assert (ratio, low, high) == pytest.approx((2, np.sqrt(7 * 0.4), np.sqrt(9 * 0.6)))
    assert geometric_ratio(per_run[::-1], "a", "b") == (ratio, low, high)
    assert np.isnan(geometric_ratio(per_run[per_run["seed"] == 0], "a", "b")[1:]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: confidence_interval([]), "values"),
        (lambda: confidence_interval([1, np.nan]), "finite"),
        (lambda: compare(runs(P={"a": [1]}), "b"), "no runs of 'b'"),
        (lambda: compare(runs(P={"a": [1]}), "a"), "no algorithm to compare"),
        (lambda: compare(runs(P={"a": [1]}), "a", "igd"), "no column 'igd'"),
        (lambda: compare(runs(P={"a": [1]}, Q={"b": [1]}), "a"), "in the cell Q"),
        (lambda: geometric_ratio(runs(P={"a": [1, 2], "b": [1]}), "a", "b"), "every seed"),
        (lambda: geometric_ratio(runs(P={"a": [0], "b": [1]}), "a", "b"), "positive"),
        (
            lambda: geometric_ratio(runs(P={"a": [1], "b": [1]}, Q={"a": [1]}), "a", "b", by="n_t"),
            "one row",
        ),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
