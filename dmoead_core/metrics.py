"""rGD (Eq. 7) and HVR (Eq. 8): how well a set of points stands in for the true front."""

import functools
import math

import moocore
import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats
from .compiling import lean_kernel
from .labels import by_label, labels_of

EXACT_HV_OBJECTIVES = 5  # beyond it the exact hypervolume takes too long, and is estimated
_FRONT_SLACK = 0.05  # of each range: the points of a rounded or sampled front are not exact


def rgd(F: ArrayLike, front: ArrayLike, *, feasible: ArrayLike | None = None) -> float:
    """Return the mean distance from each point of the true front to its nearest point in F.

    Others call it IGD. Lower is better: the front itself scores 0, an empty set infinity.

    Parameters
    ----------
    F, front : array_like, shape (k, m)
        Rows of F that hold +infinity, the mark of a failed evaluation, are left out.
    feasible : array_like of bool, shape (k,), optional
        Only these rows of F count.

    Examples
    --------
    >>> rgd([[0, 2], [1, 0]], front=[[0, 1], [1, 0]])
    0.5
    """
    F, front = _scored_points(F, front, feasible)
    return _mean_distance(F, front.T.copy(), np.full(len(front), np.inf), np.zeros(len(front)))


@lean_kernel
def _mean_distance(F: Floats, front_columns: Floats, least: Floats, squares: Floats) -> float:
    """Eq. 7, with the front's points in the inner loops, which then vectorise."""
    m, count = front_columns.shape
    for i in range(len(F)):
        for k in range(m - 2):
            column, f, carried = front_columns[k], F[i, k], k > 0
            for j in range(count):
                squares[j] = (squares[j] if carried else 0.0) + (column[j] - f) ** 2
        a, b, fa, fb = front_columns[m - 2], front_columns[m - 1], F[i, m - 2], F[i, m - 1]
        for j in range(count):
            least[j] = min(least[j], squares[j] + (a[j] - fa) ** 2 + (b[j] - fb) ** 2)
    total = 0.0
    for j in range(count):
        total += math.sqrt(least[j])
    return total / count


def hvr(
    F: ArrayLike,
    front: ArrayLike,
    reference: ArrayLike | None = None,
    *,
    feasible: ArrayLike | None = None,
) -> float:
    """Return the hypervolume of F over that of the true front.

    Higher is better: the front itself scores 1, an empty set 0. With more than five objectives
    both volumes are deterministic estimates.

    Parameters
    ----------
    F, front, feasible
        As for `rgd`. Every objective is minimised, and a front that contradicts that is refused.
    reference : float or array_like, optional
        The far corner of the volume; points beyond it add nothing. By default the front's nadir
        plus its range, or plus 1 in an objective in which the front has no range.

    Examples
    --------
    >>> round(hvr([[0, 1]], front=[[0, 1], [1, 0]]), 4)
    0.6667
    """
    reference = by_label("reference", reference, labels_of(front) or labels_of(F))
    F, front = _scored_points(F, front, feasible)
    if not is_a_front(front.tobytes(), front.shape[1]):
        raise ValueError(
            "points of the front dominate each other. If an objective is maximised, list it in the "
            "Problem's maximise=, or turn its sign for hvr; otherwise leave those points out"
        )
    if reference is None:
        corner = default_reference(front)
    else:
        corner = checks.float_array("reference", reference).ravel()
        if len(corner) not in (1, front.shape[1]) or not np.isfinite(corner).all():
            raise ValueError(
                f"reference must be {front.shape[1]} finite numbers: {corner.tolist()}"
            )
        corner = corner.repeat(front.shape[1] // len(corner))
    if len(corner) > EXACT_HV_OBJECTIVES:
        # The estimate casts rays from the corner, so it needs objectives of like scale.
        extent = corner - front.min(axis=0)
        extent[extent <= 0] = 1.0
        F, front, corner = (F - corner) / extent, (front - corner) / extent, np.zeros(len(corner))
    whole = _front_volume(front.tobytes(), tuple(corner.tolist()))
    if whole == 0:
        raise ValueError(f"no point of front lies within reference = {reference!r}")
    return volume(F, corner) / whole


def default_reference(front: Floats) -> Floats:
    """Return the front's nadir plus its range."""
    extent = np.ptp(front, axis=0)
    return front.max(axis=0) + np.where(extent > 0, extent, 1.0)


def _scored_points(
    F: ArrayLike, front: ArrayLike, feasible: ArrayLike | None
) -> tuple[Floats, Floats]:
    feasible = by_label("feasible", feasible, labels_of(F, 0), axis=0)
    F = by_label("F", F, labels_of(front), among_others=True)
    front = checks.matrix("front", front)
    if not front.size or not np.isfinite(front).all():
        raise ValueError("front must hold at least one point, and finite numbers only")
    checks.whole_number("the number of columns of front", front.shape[1], 2, checks.MAX_N_OBJ)
    F = checks.matrix("F", F, front.shape[1])
    if feasible is not None:
        mask = np.asarray(feasible)
        if mask.shape != (len(F),) or (mask.size and mask.dtype != bool):
            raise ValueError(f"feasible must be one True or False for each of F's {len(F)} rows")
        F = F[mask.astype(bool)]
    if not np.isfinite(F).all():
        if not (-np.inf < F).all():
            raise ValueError("F holds NaN or -infinity; leave those rows out with feasible=")
        F = F[np.isfinite(F).all(axis=1)]
    return F, front


@functools.lru_cache(maxsize=128)
def is_a_front(front: bytes, m: int) -> bool:
    """Tell whether no point is clearly worse than another in all objectives that vary."""
    points = np.frombuffer(front).reshape(-1, m)
    best, extent = moocore.is_nondominated(points, keep_weakly=True), np.ptp(points, axis=0)
    varies, leaders = extent > 1e-9 * np.abs(points).max(axis=0), points[best]
    worse = points[~best] - _FRONT_SLACK * extent
    beaten = ((leaders < point)[:, varies].all(axis=1).any() for point in worse)
    return not (varies.sum() > 1 and any(beaten))


@functools.lru_cache(maxsize=128)
def _front_volume(front: bytes, corner: tuple[float, ...]) -> float:
    """Work out a front's volume once: every run of a study meets the same fronts."""
    return volume(np.frombuffer(front).reshape(-1, len(corner)), np.array(corner))


def volume(F: Floats, corner: Floats) -> float:
    """Return the hypervolume of F up to `corner`."""
    if len(corner) in (2, 3):  # moocore's last digit depends on the processor
        order = F[:, 0 if len(corner) == 2 else 2].argsort(kind="stable")
        F, xs, ys = F.take(order, axis=0), np.empty(len(F) + 2), np.empty(len(F) + 2)
        return _swept_volume(F.astype(float, "C"), np.array(corner, float), xs, ys)
    inside = F[np.less(F, corner).all(axis=1)]
    if not len(inside):
        return 0.0
    if len(corner) <= EXACT_HV_OBJECTIVES:
        return float(moocore.hypervolume(inside, ref=corner))
    return float(moocore.hv_approx(inside, ref=corner, nsamples=2**15, method="DZ2019-HW"))


@lean_kernel
def _swept_volume(F: Floats, corner: Floats, xs: Floats, ys: Floats) -> float:
    """Add the points one by one to a staircase in f1 and f2. With an f3, they must rise in it."""
    xs[0], ys[0], xs[1], ys[1] = -np.inf, corner[1], corner[0], -np.inf
    area, total, steps = 0.0, 0.0, 2
    for i in range(len(F)):
        x, y, first = F[i, 0], F[i, 1], steps - 1
        while xs[first - 1] > x:
            first -= 1
        if x < corner[0] and y < ys[first - 1]:  # no earlier point dominates it
            left, top, last = x, ys[first - 1], first
            while ys[last] >= y:  # the steps that it dominates
                area += (xs[last] - left) * (top - y)
                left, top, last = xs[last], ys[last], last + 1
            area += (xs[last] - left) * (top - y)
            shift = first + 1 - last
            for k in range(steps - 1, last - 1, -1) if shift > 0 else range(last, steps):
                xs[k + shift], ys[k + shift] = xs[k], ys[k]
            xs[first], ys[first], steps = x, y, steps + shift
        if len(corner) == 3:
            above = min(F[i + 1, 2], corner[2]) if i + 1 < len(F) else corner[2]
            total += area * max(above - F[i, 2], 0.0)
    return total if len(corner) == 3 else area
