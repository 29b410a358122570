"""The paper's claims as rules that our data can pass or fail. Notebook 25 applies them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..studies.significance import confidence_interval
from . import tables
from .tables import CELL, ENTRY, METRICS

PROPOSED = "dMOEAD-M"
HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"
CLOSE = (0.8, 1.25)  # a ratio in this band counts as no difference
SHORT_PERIODS = {"FDA4": 2, "FDA5": 2}  # they use |sin| and sin^4; the others' period is 4
LINEAR_SLOPE = 1.25  # 1 is linear and 2 quadratic; the rest allows for noise and caches


class Verdict(NamedTuple):
    """A claim, what became of it, and the counts that decided."""

    claim: str
    verdict: str
    evidence: str
    tally: str = ""  # those counts, in few enough words for a picture


def agreement(table3: pd.DataFrame, per_run: pd.DataFrame) -> pd.DataFrame:
    """Return our means, with 95% intervals over runs, beside the printed ones.

    `table3` is from `tables.pooled` and `per_run` from `tables.run_means`, of the same study.
    """
    both = tables.beside_printed(table3).set_index(ENTRY)
    runs = per_run.groupby(ENTRY, sort=False)
    table = pd.DataFrame({"runs": runs.size()}).reindex(both.index)
    for metric in METRICS:
        intervals = runs[f"{metric}_mean"].apply(confidence_interval)
        table[f"{metric}_mean"] = both[f"{metric}_mean"]
        table[f"{metric}_low"], table[f"{metric}_high"] = intervals.str[0], intervals.str[1]
        table[f"{metric}_printed"] = both[f"{metric}_mean_printed"]
    table["rgd_ratio"] = both["rgd_ratio"]
    table["hvr_difference"] = table["hvr_mean"] - table["hvr_printed"]
    return table.reset_index()


def closeness(table3: pd.DataFrame) -> pd.DataFrame:
    """Count our values near the printed ones: a row each for rGD's mean and the two variances."""
    both, counts = tables.beside_printed(table3), {}
    rows = {"mean rGD": "rgd_mean"}
    rows |= {f"variance of {label}": f"{metric}_variance" for metric, label in METRICS.items()}
    for label, column in rows.items():
        ratio = (both[column] / both[f"{column}_printed"]).dropna()
        counts[label] = len(ratio), ratio.between(*CLOSE).sum(), ratio.between(0.5, 2).sum()
    columns = ["printed values", "within 0.8 to 1.25", "within a factor of two"]
    return pd.DataFrame.from_dict(counts, orient="index", columns=columns)


def best_mean(table3: pd.DataFrame) -> Verdict:
    """Judge "the best mean rGD and HVR in every cell" (section 4.4.1). A tie counts as best."""
    rgd, hvr = _is_lowest(_wide(table3, "rgd_mean")), _is_lowest(-_wide(table3, "hvr_mean"))
    evidence = f"Best mean rGD in {_count(rgd, 'cells')}; best mean HVR in {_count(hvr, 'cells')}."
    return Verdict("The best mean in every cell", _every([*rgd, *hvr]), evidence, _tally(rgd, hvr))


def best_variance(table3: pd.DataFrame) -> Verdict:
    """Judge "mostly the best variance" (section 4.4.1), in the cells that have variances."""
    known = table3.dropna(subset=["rgd_variance", "hvr_variance"])
    rgd, hvr = (_is_lowest(_wide(known, f"{metric}_variance")) for metric in METRICS)
    evidence = (
        f"Lowest variance of rGD in {_count(rgd, 'cells')}; of HVR in {_count(hvr, 'cells')}."
    )
    verdict = _every([_most(rgd), _most(hvr)], 0)
    return Verdict("Mostly the best variance", verdict, evidence, _tally(rgd, hvr))


def harm_from_larger_steps(table3: pd.DataFrame) -> pd.DataFrame:
    """Return mean rGD at n_t = 5 over that at n_t = 10 and the same tau_t; a row a problem."""
    means = _wide(table3, "rgd_mean")
    large, small = (means[means.index.get_level_values("n_t") == n_t] for n_t in (5, 10))
    large, small = large.droplevel("n_t"), small.droplevel("n_t")
    paired = large.index.intersection(small.index, sort=False)
    if paired.empty:
        raise ValueError("no problem was run at both n_t = 5 and n_t = 10 with the same tau_t")
    return (large.loc[paired] / small.loc[paired]).droplevel("tau_t")


def least_hurt(table3: pd.DataFrame) -> Verdict:
    """Judge "larger steps generally hurt dMOEAD-M least" (section 4.4.1)."""
    harm = harm_from_larger_steps(table3)
    least = _is_lowest(harm)
    evidence = (
        f"Least hurt on {_count(least, 'problems')}. Steps twice as large multiply its rGD by "
        f"{_span(harm[PROPOSED])}, and the baselines' by {_span(harm.drop(columns=PROPOSED))}."
    )
    tally = f"{least.sum()} of {len(least)} problems"
    return Verdict("Least hurt by larger steps", HOLDS if _most(least) else FAILS, evidence, tally)


def period_means(results: pd.DataFrame) -> pd.DataFrame:
    """Return each run's mean rGD in its `first` period and in the `later` ones.

    `first_settled` and `later_settled` omit the first quarter of every period. So the
    descent from the random start hardly counts, and the same phases are still compared.
    """
    periods = results["t"] / results["problem"].map(lambda name: SHORT_PERIODS.get(name, 4))
    first, settled = periods < 1, periods % 1 >= 0.25
    parts = {
        "first": first,
        "later": ~first,
        "first_settled": first & settled,
        "later_settled": ~first & settled,
    }
    scores = {name: results["rgd"].where(rows) for name, rows in parts.items()}
    return tables.run_averages(results.assign(**scores), list(parts))


def later_over_first(periods: pd.DataFrame, settled: bool = False) -> pd.DataFrame:
    """Return mean rGD in the later periods over that in the first; a row a cell."""
    suffix = "_settled" if settled else ""
    return _wide(periods, f"later{suffix}") / _wide(periods, f"first{suffix}")


def learns(periods: pd.DataFrame, settled: bool = False) -> Verdict:
    """Judge "mostly better from the second period on, while the baselines are not" (4.4.2)."""
    better = later_over_first(periods, settled) < CLOSE[0]
    ours, theirs = better[PROPOSED], better.drop(columns=PROPOSED)
    counts = ", ".join(f"{name} on {count}" for name, count in theirs.sum().items())
    evidence = f"dMOEAD-M improves on {_count(ours, 'problems')}; {counts}."
    halves = [_most(ours), all(_most(~theirs[name]) for name in theirs)]
    claim = "Better from the second period on, while the baselines are not"
    tally = f"{ours.sum()} of {len(ours)}; a baseline {theirs.sum().max()}"
    return Verdict(claim + " (start left out)" * settled, _every(halves, 0), evidence, tally)


def time_ratios(timings: pd.DataFrame) -> pd.DataFrame:
    """Return each baseline's time over dMOEAD-M's, with a 95% interval over the repeats."""
    seconds = _wide(timings, "seconds", ["problem", "seed"])
    ratios = seconds.drop(columns=PROPOSED).div(seconds[PROPOSED], axis=0).stack()
    rows = {
        key: (values.mean(), *confidence_interval(values))
        for key, values in ratios.groupby(["problem", "algorithm"], sort=False)
    }
    table = pd.DataFrame(rows, index=["ratio", "low", "high"]).T
    return table.rename_axis(["problem", "algorithm"])


def fastest(timings: pd.DataFrame) -> Verdict:
    """Judge "the least time on every problem" (section 4.4.4), from `seconds` for each run."""
    seconds = _wide(timings, "seconds", ["problem"])
    quickest = _is_lowest(seconds)
    ratio = seconds.drop(columns=PROPOSED).min(axis=1) / seconds[PROPOSED]
    evidence = (
        f"Fastest on {_count(quickest, 'problems')}. "
        f"The quickest baseline takes {_span(ratio)} times as long."
    )
    return Verdict("The fastest on every problem", _every(quickest), evidence)


def growth_slopes(growth: pd.DataFrame) -> pd.Series:
    """Return the slope of dMOEAD-M's log time a generation on log m, log N and log T.

    Only a factor's three largest values count: at small ones, fixed costs would hide the growth.
    """
    slopes = {}
    for factor in "mNT":
        rows = growth[(growth["algorithm"] == PROPOSED) & (growth["factor"] == factor)]
        seconds = rows.groupby("value")["seconds_per_generation"].mean().iloc[-3:]
        if len(seconds) < 2:
            raise ValueError(f"growth needs timings of {PROPOSED} at two values of {factor}")
        slopes[factor] = np.polyfit(np.log(seconds.index), np.log(seconds), 1)[0]
    return pd.Series(slopes, name="slope")


def linear_cost(growth: pd.DataFrame) -> Verdict:
    """Judge "a generation costs O(mNT)" (section 3.6), which is an upper bound."""
    slopes = growth_slopes(growth)
    powers = ", ".join(f"{slope:.2f} in {factor}" for factor, slope in slopes.items())
    evidence = f"The time of a generation grows with the power {powers}."
    return Verdict("Cost grows no faster than mNT", _every(slopes <= LINEAR_SLOPE), evidence)


def detects(by_noise: pd.DataFrame, noticed: float, by_objectives: float) -> Verdict:
    """Judge "Eq. 6 resists faint noise, and notices a changed constraint" (section 3.3).

    `by_noise` has the shares of its `false alarms` and `misses`, and the false alarms of `any
    difference`. The others are shares of a constraint's moves that it and the objectives show.
    """
    errors = by_noise[["false alarms", "misses"]].max(axis=1)
    resisted = by_noise.index[(errors < 0.05) & (by_noise["any difference"] > 0.95)]
    evidence = (
        f"It resists {len(resisted)} of {len(by_noise)} levels of noise. It notices {noticed:.0%} "
        f"of a constraint's moves, and a detector of the objectives alone {by_objectives:.0%}."
    )
    halves = [len(resisted) > 0, noticed > 0.95 and by_objectives < 0.05]
    return Verdict("The detector resists noise, and sees constraints", _every(halves, 0), evidence)


def _tally(rgd: pd.Series, hvr: pd.Series) -> str:
    return f"{rgd.sum()} and {hvr.sum()} of {len(rgd)} cells"


def _wide(table: pd.DataFrame, column: str, by: Sequence[str] = CELL) -> pd.DataFrame:
    """A row for each cell and a column for each algorithm. A gap must not pass for a defeat."""
    means = table.groupby([*by, "algorithm"], sort=False)[column].mean()
    rows, columns = means.index.droplevel("algorithm").unique(), means.index.unique("algorithm")
    wide = means.unstack().reindex(index=rows, columns=columns)
    if PROPOSED not in wide or wide.shape[1] < 2 or wide.isna().any(axis=None):
        raise ValueError(f"every cell needs a value of {column} for {PROPOSED} and each baseline")
    return wide


def _is_lowest(wide: pd.DataFrame) -> pd.Series:
    return wide[PROPOSED] <= wide.min(axis=1)


def _most(passed: pd.Series) -> bool:
    return bool(passed.mean() > 0.5)


def _every(passed: Sequence[bool], in_part_above: float = 0.5) -> str:
    share = np.mean(passed)
    return HOLDS if share == 1 else IN_PART if share > in_part_above else FAILS


def _count(passed: pd.Series, noun: str) -> str:
    missed = passed.index.get_level_values("problem")[~passed].value_counts(sort=False)
    places = [f"{n} of {name}" if noun == "cells" else name for name, n in missed.items()]
    exceptions = f" (not {', '.join(places)})" if places and passed.any() else ""
    return f"{passed.sum()} of {len(passed)} {noun}{exceptions}"


def _span(values: pd.Series | pd.DataFrame) -> str:
    return f"{values.to_numpy().min():.2f} to {values.to_numpy().max():.2f}"
