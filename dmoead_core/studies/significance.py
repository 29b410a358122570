"""How sure a comparison is: intervals, rank-sum tests and effect sizes.

The unit is the run. A run's environments follow from one another, so they are not samples.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..checks import Floats
from .store import CELL

LEVEL = 0.95  # of every interval
RESAMPLES = 2000
FEW = 8  # up to so many runs, or distinct scores, are too few for the normal approximation
PERMUTATIONS = 20_000  # all that there are for FEW runs against FEW


def confidence_interval(values: ArrayLike) -> tuple[float, float]:
    """Return a 95% interval for the mean of `values`, one value a run.

    It is Student's interval. For positive values it is taken on the logarithm of the mean (the
    delta method), so that it stays positive and reaches further up than down, as skewed scores
    need. It is approximate: with a heavy tail it covers a little less often than that.
    One run says nothing of the spread, and gives (nan, nan).

    Examples
    --------
    >>> np.round(confidence_interval([0.9, 1.0, 1.1]), 2)
    array([0.78, 1.28])
    """
    sample, upper_quantile = _finite("values", values), (1 + LEVEL) / 2
    if len(sample) == 1:
        return math.nan, math.nan
    mean = float(sample.mean())
    standard_error = sample.std(ddof=1) / math.sqrt(len(sample))
    reach = float(stats.t.ppf(upper_quantile, len(sample) - 1) * standard_error)
    if (sample > 0).all():
        factor = float(np.exp(reach / mean))
        return mean / factor, mean * factor
    return mean - reach, mean + reach


def holm(p_values: ArrayLike) -> Floats:
    """Return p-values adjusted by Holm's step-down method, in the order given.

    Examples
    --------
    >>> holm([0.04, 0.01, 0.03])
    array([0.06, 0.03, 0.06])
    """
    p = _finite("p_values", p_values)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def rank_sum(scores: ArrayLike, base: ArrayLike) -> tuple[float, float]:
    """Return the two-sided p-value, and the chance that one of `scores` is above one of `base`.

    Examples
    --------
    >>> rank_sum([0, 0, 0], [1, 1, 1])
    (0.1, 0.0)
    """
    scores, base = np.sort(scores), np.sort(base)
    pooled, test = np.concatenate([scores, base]), stats.mannwhitneyu(scores, base)
    p, distinct, fewest = test.pvalue, len(np.unique(pooled)), min(scores, base, key=len)
    if len(fewest) == 1 or distinct == 1:  # SciPy permutes no single run
        p = min(1, 2 * np.mean(pooled <= fewest[0]), 2 * np.mean(pooled >= fewest[0]))
    elif distinct < len(pooled) and min(len(fewest), distinct) <= FEW:
        method = stats.PermutationMethod(PERMUTATIONS, batch=1000, rng=0)
        p = stats.mannwhitneyu(scores, base, method=method).pvalue
    return float(p), float(test.statistic / (len(scores) * len(base)))


def rank_sum_tests(runs: pd.DataFrame, reference: str, metric: str, by: list[str]) -> pd.DataFrame:
    """Return the columns of `compare` but for `p_holm`. It checks only for the reference."""
    rows = []
    for key, cell in runs.groupby(by, sort=False):
        scores = dict(list(cell.groupby("algorithm", sort=False)[metric]))
        if reference not in scores:
            raise ValueError(
                f"the reference {reference!r} has no runs in the cell {', '.join(map(str, key))}: "
                "leave out that cell, or choose another reference="
            )
        base = scores.pop(reference)
        for algorithm, values in scores.items():
            with np.errstate(all="ignore"):  # a score may be 0 or infinite
                rows.append((*key, algorithm, values.mean() / base.mean(), *rank_sum(values, base)))
    return pd.DataFrame(rows, columns=[*by, "algorithm", "ratio", "p", "a12"])


def compare(
    per_run: pd.DataFrame, reference: str, metric: str = "rgd_mean", by: Sequence[str] = CELL
) -> pd.DataFrame:
    """Test every other algorithm against `reference`, cell by cell.

    `per_run` has a row for each run, and its columns `by` name a cell.

    Returns
    -------
    pandas.DataFrame
        The columns `by`, then ``algorithm``; ``ratio``, its mean over the reference's; ``p``, of
        the two-sided rank-sum test; ``p_holm``, adjusted over all rows; and ``a12``, Vargha and
        Delaney's chance that one of its runs scores higher than one of the reference's, a tie
        counting half. For rGD, a ratio above 1 and an a12 above 0.5 favour the reference.
    """
    by = _check_runs(per_run, [reference], metric, by)
    if (table := rank_sum_tests(per_run, reference, metric, by)).empty:
        raise ValueError(f"per_run has no algorithm to compare with {reference}")
    table.insert(table.shape[1] - 1, "p_holm", holm(table["p"]))
    return table


def geometric_ratio(
    per_run: pd.DataFrame,
    algorithm: str,
    reference: str,
    metric: str = "rgd_mean",
    by: Sequence[str] = CELL,
) -> tuple[float, float, float]:
    """Return the geometric mean over cells of `algorithm`'s mean over `reference`'s.

    Returns
    -------
    ratio, low, high
        The interval is a percentile bootstrap over runs; the cells are held fixed. Runs that
        share a seed share their start, so a seed's runs are drawn together. With few runs the
        interval is too narrow, and with one it is (nan, nan).
    """
    by, tail = _check_runs(per_run, [algorithm, reference], metric, by), (1 - LEVEL) / 2
    rng = np.random.default_rng(0)
    both = per_run[per_run["algorithm"].isin([algorithm, reference])]
    if "seed" not in both or both.duplicated([*by, "algorithm", "seed"]).any():
        raise ValueError(f"per_run must have one row for each seed, algorithm and {', '.join(by)}")
    scores = both.set_index(["algorithm", *by, "seed"])[metric]
    paired = pd.concat([scores.loc[algorithm], scores.loc[reference]], axis=1, keys=[0, 1])
    wide = paired.sort_index().unstack("seed")
    if not (wide > 0).all(axis=None):
        raise ValueError(
            f"{algorithm} and {reference} need a positive {metric} for every seed in every cell"
        )
    top, bottom = wide[0].to_numpy(), wide[1].to_numpy()  # a row a cell, a column a seed
    runs = top.shape[1]
    ratio = float(stats.gmean(top.mean(axis=1) / bottom.mean(axis=1)))
    if runs == 1:
        return ratio, math.nan, math.nan
    counts = np.zeros((runs, RESAMPLES))  # uniform draws alone, which are the same everywhere
    np.add.at(counts, ((runs * rng.random(counts.shape)).astype(int), np.arange(RESAMPLES)), 1)
    low, high = np.quantile(stats.gmean((top @ counts) / (bottom @ counts)), [tail, 1 - tail])
    return ratio, float(low), float(high)


def _finite(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or array.size == 0 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite numbers, and not an empty one")
    return array


def _check_runs(
    per_run: pd.DataFrame, algorithms: list[str], metric: str, by: Sequence[str]
) -> list[str]:
    by = [by] if isinstance(by, str) else list(by)
    for column in "algorithm", metric, *by:
        if column not in per_run:
            raise ValueError(f"per_run has no column {column!r}")
        if per_run[column].isna().any():
            raise ValueError(f"{column!r} is missing in some rows of per_run")
    for algorithm in algorithms:
        if not (per_run["algorithm"] == algorithm).any():
            raise ValueError(f"per_run has no runs of {algorithm!r}")
    _finite(metric, per_run[metric])
    return by
