"""Whether runs that another processor may change still differ from ours only as chance would.

No run may be far from all of ours. Then every score is tested in the whole table, under each label
alone, such as a problem or an algorithm, and in each entry. So a small bias over many entries
shows, as does a large one in a single entry.
"""

import math

import numpy as np
import pandas as pd
from scipy import stats

from ...checks import Floats

_NUMBERED_LABELS = {"tau_t", "n_t", "day", "seed"}
_LEVEL = 1e-4  # shared out among a table's tests; docs/reproducing.md has the false alarms
_LEAST_SPREAD = 1e-3  # of a logarithm; a count may be the same in all of a few runs by chance
_TIE = 5e-3  # of a logarithm; rounding in a sampled front moves all its scores alike, by less
_FAR = 100  # no sound run of ours lies a factor of 14 beyond the others of its entry


def key_columns(runs: pd.DataFrame) -> list[str]:
    """Return the columns that tell one run from another: the labels and the seed."""
    return [c for c in runs if c in _NUMBERED_LABELS or runs[c].dtype.kind not in "iuf"]


def fault(made: pd.DataFrame, shipped: pd.DataFrame) -> str:
    """Describe a difference that chance does not explain, if any. `shipped` has all of `made`."""
    labels = [key for key in key_columns(shipped) if key != "seed"]
    if made.isna().any(axis=None):
        return f"a run has no {made.isna().any().idxmax()}"
    # A test uses the seeds that all its entries have, so a small study must not shrink a large one.
    for _, ours in shipped.groupby(shipped.groupby(labels)["seed"].transform("size")):
        runs = made.merge(ours[labels].drop_duplicates())
        if len(runs) and (found := _fault(runs, ours, labels)):
            return found
    return ""


def _fault(made: pd.DataFrame, shipped: pd.DataFrame, labels: list[str]) -> str:
    # A row for each entry, and a column for each score and seed.
    shipped = shipped.merge(made[labels].drop_duplicates())
    olds = shipped.pivot(index=labels, columns="seed")
    news = made.pivot(index=labels, columns="seed").reindex_like(olds)
    entries, tests = olds.index.to_frame(index=False), []
    groups, problems = _groups(entries), entries.iloc[:, 0].factorize()[0]
    for score in shipped.columns.difference([*labels, "seed"]):
        new, old = news[score].to_numpy(float), olds[score].to_numpy(float)
        low, high = olds[score].min(axis=1) / _FAR, olds[score].max(axis=1) * _FAR
        if "variance" in score or "hvr" in score:  # these may be 0, so only their range is known
            low, high = 0, np.inf if "variance" in score else 2
        far = (news[score].lt(low, axis=0) | news[score].ge(high, axis=0)).any(axis=1)
        if far.any():
            return f"the {score} of a run of {groups[far.argmax(),]} is far from all of ours"
        if not ((new <= 0).any() or (old <= 0).any()):
            new, old = np.log(new), np.log(old)
        centre = np.nanmean(old, axis=1, keepdims=True)
        for rows, name in groups.items():
            ours, theirs = (new - centre)[[*rows]], (old - centre)[[*rows]]
            gaps = ours - theirs
            p = min(_shift(ours, theirs), _one_way(gaps, problems[[*rows]]), _steady(gaps))
            tests.append((p, score, name))
    p, score, name = min(tests)
    if p < _LEVEL / (3 * len(tests)):
        return f"the {score} of {name} is biased (p = {p:.0e})"
    return ""


def _groups(entries: pd.DataFrame) -> dict[tuple[int, ...], str]:
    groups = {tuple(range(len(entries))): "all entries"}
    for by in *([label] for label in entries), list(entries):
        names = entries[by].to_numpy()
        for rows in entries.groupby(by).indices.values():
            groups.setdefault(tuple(rows), " ".join(map(str, names[rows[0]])))
    return groups


def _by_seed(scores: Floats) -> Floats:
    """Entries that share a seed share some luck, so they count as one observation: their mean.

    A seed that some of them lack is left out, since its mean would scatter differently.
    """
    return scores[:, np.isfinite(scores).all(axis=0)].mean(axis=0)


def _shift(new: Floats, old: Floats) -> float:
    """Return the p of Student's t test. A rare collapse would mislead it, so ranks must agree."""
    a, b = _by_seed(new), _by_seed(old)
    if len(a) < 2:
        return 1.0
    freedom = len(a) + len(b) - 2
    spread = max(math.sqrt((len(a) * a.var() + len(b) * b.var()) / freedom), _LEAST_SPREAD)
    t = abs(a.mean() - b.mean()) / (spread * math.sqrt(1 / len(a) + 1 / len(b)))
    if t < 3 or abs(a.mean() - b.mean()) < _TIE:
        return 1.0
    apart = a.min() > b.max() or a.max() < b.min()  # ranks can say no more than this
    return max(2 * stats.t.sf(t, freedom), 0 if apart else stats.mannwhitneyu(a, b).pvalue)


def _steady(gaps: Floats) -> float:
    """Return the p of the paired t test. It sees a fault that moves a score, and not the run."""
    means = _by_seed(gaps)
    if len(means) < 2 or abs(means.mean()) < _TIE:
        return 1.0
    error = max(means.std(ddof=1), _LEAST_SPREAD) / math.sqrt(len(means))
    return 2 * stats.t.sf(abs(means.mean()) / error, len(means) - 1)


def _one_way(gaps: Floats, problems: np.ndarray) -> float:
    """Return the p of the sign test on the gaps to our runs, one for each problem and seed."""
    means = np.concatenate([_by_seed(gaps[problems == each]) for each in set(problems)])
    up, down = int((means > _TIE).sum()), int((means < -_TIE).sum())
    return 2 * sum(math.comb(up + down, k) for k in range(min(up, down) + 1)) / 2 ** (up + down)
