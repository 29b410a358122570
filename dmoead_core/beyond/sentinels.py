"""How `threshold="auto"` tests for a change once it has found noise.

A few members are set aside as sentinels and evaluated several times, for their mean values.
Each generation evaluates them twice more: the two differ by noise alone, which refines its
estimate, and their mean is compared with the first by a t-test. Evidence is pooled over the
sentinels by Fisher's method. Objectives and constraints are tested one by one, with
Bonferroni's correction, because they may share their noise. A suspicion becomes an alarm only
if fresh evaluations confirm it, so a lone outlier or a failed evaluation raises none.
"""

import numpy as np

from ..algorithms.population import Population
from ..checks import Floats, Integers

CALIBRATION_REPEATS = 10
RELIEF_PERIOD = 12  # generations
SCREEN_REPEATS, SCREEN_LEVEL = 2, 0.05
CONFIRM_REPEATS, CONFIRM_LEVEL = 4, 0.005
ROUNDING = 1e-14  # a relative difference this small is arithmetic, not change
_TINY = 1e-150  # the square of less underflows, and its noise would be measured as none


def calibrate(population: Population, size: int) -> None:
    """Choose new sentinels, and learn their values and noise in the present environment."""
    records, residuals = _recruit(population, size)
    population.state.update(records, sentinel_independence=_independence(residuals))


def noise(population: Population) -> Floats:
    """Return the standard deviation of the noise in each objective and constraint."""
    scatter = population.state["sentinel_scatter"].sum(axis=0)
    return np.asarray(np.sqrt(scatter / max(population.state["sentinel_freedom"].sum(), 1)))


def relieve(population: Population) -> None:
    """Replace half of the sentinels with present members, after a check that found no change.

    A change may touch only the region that the search has reached since. The other half stay,
    so that a slow drift still adds up.
    """
    half = (len(population.state["sentinels"]) + 1) // 2
    for name, values in _recruit(population, half)[0].items():
        population.state[name][:half] = values


def ends_of_front(Y: Floats, n_obj: int) -> Integers:
    """Return the feasible row that is best in each objective."""
    return np.asarray(np.where(Y[:, n_obj, None] == 0, Y[:, :n_obj], np.inf).argmin(axis=0))


def _recruit(population: Population, size: int) -> tuple[dict[str, np.ndarray], Floats]:
    rows = population.rng.permutation(population.size)
    ends = np.unique(ends_of_front(population.Y, population.n_obj)[: size // 2 + 1])
    rows = np.concatenate([ends, rows[~np.isin(rows, ends)]])
    computable_first = np.isinf(population.violation[rows]).argsort(kind="stable")
    sentinels = population.X[rows[computable_first[:size]]]
    count, mean, residuals = _observe(population, sentinels, CALIBRATION_REPEATS)
    records: dict[str, np.ndarray] = {
        "sentinels": sentinels,
        "sentinel_count": count,
        "sentinel_mean": mean,
        "sentinel_freedom": np.maximum(count - 1, 0),
        "sentinel_scatter": (residuals**2).sum(axis=0),
    }
    return records, residuals


def have_moved(population: Population, least: Floats) -> bool:
    """Tell whether the sentinels have moved by more than their noise explains, and than `least`."""
    if not population.state["sentinel_count"].any() and np.isfinite(population.violation).any():
        return True  # these sentinels see nothing, and there are now members that would
    return (
        _p_value(population, SCREEN_REPEATS, least) < SCREEN_LEVEL
        and _p_value(population, CONFIRM_REPEATS, least) < CONFIRM_LEVEL
    )


def _p_value(population: Population, repeats: int, least: Floats) -> float:
    """Evaluate the sentinels again; return the chance that noise alone moves them so far."""
    from scipy.special import chdtrc, stdtr  # slow to import

    state = population.state
    count, mean, residuals = _observe(population, state["sentinels"], repeats)
    state["sentinel_scatter"] += (residuals**2).sum(axis=0)
    state["sentinel_freedom"] += np.maximum(count - 1, 0)

    known = state["sentinel_count"]
    if (abs(known / CALIBRATION_REPEATS - count / repeats) == 1).any():
        return 0.0  # a sentinel that always had values never has now, or the reverse
    usable = (known > 1) & (count > 0)
    if not usable.any():
        return 1.0

    before, now = state["sentinel_mean"][usable], mean[usable]
    freedom = state["sentinel_freedom"][usable, None]
    variance = state["sentinel_scatter"][usable] / freedom
    error = np.sqrt(variance * (1 / known[usable, None] + 1 / count[usable, None]))
    error = np.maximum(error, least / 2) + ROUNDING * np.maximum(abs(before), abs(now)) + _TINY
    p_values = np.maximum(2 * stdtr(freedom, -abs(now - before) / error), 1e-300)
    share = state["sentinel_independence"]
    pooled = chdtrc(2 * len(before) * share, -2 * np.log(p_values).sum(axis=0) * share)
    return float(pooled.min() * len(pooled))


def _observe(
    population: Population, sentinels: Floats, repeats: int
) -> tuple[Integers, Floats, Floats]:
    """Return how often each sentinel had values, their means, and the deviations from those."""
    # One batch a repeat: a vectorized problem may draw its noise once for a whole batch.
    Y = np.array([population.evaluate.measure(sentinels) for _ in range(repeats)])
    Y = np.delete(Y, population.n_obj, axis=2)  # the violation only repeats the constraints
    computed = np.isfinite(Y)
    count = computed[:, :, 0].sum(axis=0)
    mean = Y.sum(axis=0, where=computed) / np.maximum(count, 1)[:, None]
    return count, mean, np.where(computed, Y - mean, 0.0)


def _independence(residuals: Floats) -> Floats:
    """Return what a sentinel's evidence is worth, for each value: 1 / K if all K share its noise.

    Fisher's method takes the sentinels as independent. Scaling its sum and its degrees of
    freedom by this share allows for their squared correlations.
    """
    length = np.linalg.norm(residuals, axis=0)
    unit = residuals / np.where(length > 0, length, 1.0)
    noisy = np.maximum((length > 0).sum(axis=0), 1)
    # The sum of r^2 over pairs of sentinels, without a K x K matrix; less what chance gives.
    shared = (np.einsum("rkv,skv->rsv", unit, unit) ** 2).sum(axis=(0, 1)) - noisy
    chance = 1 / (len(residuals) - 1)
    shared = np.maximum(shared - chance * noisy * (noisy - 1), 0) / (1 - chance)
    return noisy / (noisy + shared)
