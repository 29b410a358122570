"""Whether runs that another processor may change still differ from ours only as chance would.

Every score is tested in the whole table, under each label alone, such as a problem or an algorithm,
and in each entry. So a small bias over many entries shows, as does a large one in a single entry.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from ..companion import record

_LEVEL = 1e-4  # shared out among a table's tests; docs/install.md has the measured false alarms
_LEAST_SPREAD = 1e-3  # of a logarithm; a count may be the same in all of a few runs by chance
_TIE = 1e-6  # of a logarithm; rounding alone may move every score the same way by less


def _bias(made: pd.DataFrame, shipped: pd.DataFrame) -> str:
    """Describe a difference that chance does not explain, if any. `shipped` has all of `made`."""
    keys = record._keys(shipped)
    labels = [key for key in keys if key != "seed"]
    shipped = shipped.merge(made[labels].drop_duplicates())
    scores = shipped.columns.difference(keys)
    tests = []
    for score in scores:
        # A row for each entry, and a column for each seed.
        old = shipped.pivot(index=labels, columns="seed", values=score).astype(float)
        new = made.pivot(index=labels, columns="seed", values=score).astype(float)
        new, were_run = new.reindex_like(old), made.set_index(keys)[score]
        twins = shipped.set_index(keys)[score].loc[were_run.index]
        if (lost := np.isfinite(were_run) != np.isfinite(twins)).any():
            run = lost.idxmax()
            return f"the {score} of {_name(run)} is {were_run[run]}, and not {twins[run]}"
        if not ((new <= 0).any(axis=None) or (old <= 0).any(axis=None)):
            new, old = np.log(new), np.log(old)
        centre = old.mean(axis=1)
        for name, rows in _groups(old.index):
            ours, theirs = (table.sub(centre, axis=0).iloc[rows] for table in (new, old))
            tests.append((min(_shift(ours, theirs), _one_way(ours - theirs)), score, name))
    p, score, name = min(tests)
    if p < _LEVEL / (2 * len(tests)):
        return f"the {score} of {name} is biased (p = {p:.0e})"
    return ""


def _name(labels: object) -> str:
    return " ".join(map(str, labels)) if isinstance(labels, tuple) else str(labels)


def _groups(entries: pd.Index) -> Iterator[tuple[str, np.ndarray]]:
    table = entries.to_frame(index=False)
    groups = {tuple(range(len(table))): "all entries"}
    for by in *table.columns, list(table.columns):
        for labels, rows in table.groupby(by).indices.items():
            groups.setdefault(tuple(rows), _name(labels))
    return ((name, np.array(rows)) for rows, name in groups.items())


def _shift(new: pd.DataFrame, old: pd.DataFrame) -> float:
    """Return the p of Student's t test, on each seed's mean over the entries.

    Entries that share a seed share some luck, so they are not tested as if they were independent.
    A rare collapse would mislead the t test, so the rank-sum test must agree, as far as it can.
    """
    a, b = (table.mean().dropna().to_numpy() for table in (new, old))
    if len(a) < 2 or not np.isfinite([*a, *b]).all():
        return 1.0
    freedom = len(a) + len(b) - 2
    spread = max(math.sqrt((len(a) * a.var() + len(b) * b.var()) / freedom), _LEAST_SPREAD)
    t = abs(a.mean() - b.mean()) / (spread * math.sqrt(1 / len(a) + 1 / len(b)))
    if t < 3:
        return 1.0
    apart = a.min() > b.max() or a.max() < b.min()
    return max(2 * stats.t.sf(t, freedom), 0 if apart else stats.mannwhitneyu(a, b).pvalue)


def _one_way(gaps: pd.DataFrame) -> float:
    """Return the p of the sign test, on the mean gap to the twin runs, for a problem and a seed."""
    means = gaps.groupby(level=0).mean().to_numpy()
    up, down = int((means > _TIE).sum()), int((means < -_TIE).sum())
    return float(min(1, 2 * stats.binom.cdf(min(up, down), up + down, 0.5)))
