"""The detector `threshold="auto"`, for values of any unit and offset, with or without noise.

Like Eq. 6 it evaluates K points again. Eq. 6 divides a move by the size of the values, which hides
it beside a large objective or offset. Here each value's move is divided by its own spread among
the members. Before an alarm, two points are measured once more. If their values do not repeat,
there is noise, and from then on the test in `sentinels` watches too.
"""

from dataclasses import dataclass

import numpy as np

from ..algorithms.base import Detector
from ..algorithms.population import Population
from ..algorithms.sorting import stable_order
from ..checks import Floats, Integers
from ..compiling import kernel
from . import sentinels

GOLDEN_RATIO = (5**0.5 - 1) / 2  # steps of this length fill an interval evenly
SMALL_CHANGE_PERIOD = 100  # generations; answering each step of a drift would starve the search
STEADY = 0.1  # values repeat if they differ by less than this share of their move
LUCK = 20  # standard deviations; selection keeps the luckiest of many measurements


@dataclass(frozen=True)
class AutoDetector(Detector):
    """Finds a change in any one objective or constraint."""

    threshold: float = 0.003  # of its spread; under drift, about as many alarms as Eq. 6 raises

    def settle(self, population: Population) -> None:
        """Under noise, learn the values of the environment that has just begun."""
        if "sentinels" in population.state:
            sentinels.calibrate(population, self.sample_size)

    def finds_change(self, population: Population, generation: int) -> bool:
        """Test any sentinels, and then a sample of the points that the algorithm holds."""
        noisy = "sentinels" in population.state
        if noisy and sentinels.have_moved(population, self.threshold * spreads(population)):
            return True
        if self._sample_has_moved(population, generation):
            return True
        if noisy and generation % sentinels.RELIEF_PERIOD == 0:
            sentinels.relieve(population)
        return False

    def _sample_has_moved(self, population: Population, generation: int) -> bool:
        state, measure, m = population.state, population.evaluate.measure, population.n_obj
        population.rng.random(self.sample_size)  # as Eq. 6 does: while they agree, so do the runs
        held, Y = self.algorithm.watched(population)
        rows = _sample(Y, m, self.sample_size, generation)
        X, before = held.take(rows, axis=0), Y.take(rows, axis=0)
        after = measure(X)
        if before.tobytes() == after.tobytes():
            return False
        had_values, has_values = np.isfinite(before[:, m]), np.isfinite(after[:, m])
        lost = X[had_values & ~has_values][:1]  # an evaluation may also fail by chance
        tries = range(sentinels.CALIBRATION_REPEATS)
        if len(lost) and all(np.isinf(measure(lost)[0, m]) for _ in tries):
            return True
        if not (both := had_values & has_values).any():
            return bool(has_values.any() and np.isinf(Y[:, m]).all())

        X, before, after = X[both], _values(before[both], m), _values(after[both], m)
        spread, moves = spreads(population), abs(after - before)
        blur = sentinels.ROUNDING * abs(before) + 1e-9 * spread + 1e-150
        moves[
            moves <= blur + (LUCK * sentinels.noise(population) if "sentinels" in state else 0)
        ] = 0
        if (moved := moves[:, :m].any(axis=1)).any():  # penalties can make a spread far too wide
            size = np.median(np.linalg.norm(before[moved, :m], axis=1))
            spread[:m] = np.minimum(spread[:m], 2 * size)
        large = moves.mean(axis=0) > self.threshold * spread
        large[m:] |= _may_forbid(population, Y, before[:, m:], after[:, m:], moves[:, m:])
        if not large.any():  # a small change is answered too, but only now and then
            due = state.get("small_change_due", [-SMALL_CHANGE_PERIOD])[0]
            if generation < due or not moves.any():
                return False
            state["small_change_due"] = np.array([max(due + SMALL_CHANGE_PERIOD, generation)])

        suspect = large if large.any() else moves.any(axis=0)
        moves = moves[:, suspect]
        most = (moves / moves.max(axis=0)).max(axis=1).argsort(kind="stable")[-2:]
        wobble = abs(_values(measure(X[most]), m) - after[most])[:, suspect]
        wobble = wobble.max(axis=0, where=np.isfinite(wobble), initial=0)
        if (wobble < STEADY * moves[most].max(axis=0)).any():
            return True
        if "sentinels" in state or not large.any():
            return False
        sentinels.calibrate(population, self.sample_size)
        return generation > 1  # noise that shows only now may have come with a change


def spreads(population: Population) -> Floats:
    """Return each value's range among the members, as the middle four fifths of them suggest it."""
    values = _values(population.Y[np.isfinite(population.violation)], population.n_obj)
    values.sort(axis=0)
    tenth = len(values) // 10
    spread = (values[-1 - tenth] - values[tenth]) / 0.8 if len(values) else values.sum(axis=0)
    equalities = spread[population.n_obj + population.evaluate.n_inequality :]
    equalities += population.evaluate.tolerance  # once they are met, the rest is rounding
    return np.asarray(spread)


def _values(Y: Floats, n_obj: int) -> Floats:
    """Leave out the violation, which only repeats the constraints."""
    return np.concatenate([Y[:, :n_obj], Y[:, n_obj + 1 :]], axis=1)


@kernel
def _sample(Y: Floats, n_obj: int, size: int, generation: int) -> Integers:
    """Return evenly spaced rows that sweep along the front, and then each of its ends in turn."""
    first, objective, end, least = np.empty(len(Y)), generation % n_obj, 0, np.inf
    for i in range(len(Y)):
        first[i] = Y[i, 0]
        if Y[i, n_obj] == 0 and Y[i, objective] < least:
            end, least = i, Y[i, objective]
    order, count, shift = stable_order(first), max(size - 1, 1), generation * GOLDEN_RATIO % 1
    rows = np.empty(size, np.int64)
    for k in range(size):
        rows[k] = order[min(int((k + shift) * len(Y) / count), len(Y) - 1)] if k < count else end
    return rows


def _may_forbid(
    population: Population, Y: Floats, before: Floats, after: Floats, moves: Floats
) -> np.ndarray:
    """Tell for each constraint whether a rise as in the sample would make a point break it."""
    evaluate, m = population.evaluate, population.n_obj
    held = Y[Y[:, m] == 0, m + 1 :]
    equality = np.arange(held.shape[1]) >= evaluate.n_inequality
    excess = np.where(equality, abs(held) - evaluate.tolerance, held)
    rise = np.where(equality | (after > before), moves, 0).max(axis=0)
    return np.asarray(excess.max(axis=0, initial=-np.inf) + rise > 0)
