"""dMOEAD-M+, which is not from the paper: dMOEAD-M's subproblems, made to track more closely.

At a change it predicts and recalls candidate populations (`prediction_and_recall`), keeps the one
whose sample does best, and improves it by a gradient-based local search (`descent`). In between,
five operators breed, in shares that adapt to their gains (`plus_generation`), and fewer children
make up for the response (`budget`). It reports a well-spread N of the points seen (`archive`).
See notebook 42.
"""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import checks
from ..algorithms import detection
from ..algorithms.base import GeneticAlgorithm, setting, takes_a_name
from ..algorithms.decomposition import weight_vectors
from ..algorithms.population import Population
from ..algorithms.subproblems import Contest, Subproblems, lower_ideal, scalar_values
from ..algorithms.variation import child_draws
from ..checks import Floats, Integers
from ..compiling import lean_kernel
from . import (
    archive,
    descent,
    ends,
    plus_generation,
    prediction_and_recall,
    sentinels,
    whole_children,
)
from .budget import BEFORE_FIRST_DESCENTS, Budget
from .plus_generation import CROWDED_REACH, OPERATORS, PAYOFF, Rules

_LARGEST_SAMPLE = 10  # members by which a candidate population is judged
LEARNING_RATE = 0.5
NOISY, NOISY_REACH = 0.01, 3  # noise, as a share of the range; places that a child may then take
RAY_MARGIN = 0.003  # keeps the outermost rays just off the axes
_OTHER_AIMS = 1e-4  # how fast a descent in one objective lowers the others

_Found = tuple[Integers, Floats, Floats]  # subproblems, points and their values


@takes_a_name
@dataclass(frozen=True, kw_only=True, repr=False)
class DMOEADMPlus(GeneticAlgorithm[Subproblems]):
    """dMOEAD-M with prediction, recall, descent, operators that it learns to mix, and an archive.

    It forgets the ideal point at every change. What a response costs is saved on the children that
    follow. So it spends N + K evaluations a generation, as long as changes come three or more
    generations apart.

    Parameters
    ----------
    neighbours : int, optional
        T. By default 20, or the whole of a smaller population.
    predict : bool
        Whether to try the population shifted by its last move.
    recall : int
        How many past populations to keep, each under its environment's signature; 0 for none.
    descend : bool
        Whether a few points follow measured slopes downhill, at the start and after a change,
        for the others to follow. Under inequalities the ends of the front do so too (`ends`).
    differential, redraw : float
        The usual shares of children made by differential evolution, and by drawing one variable
        anew.
    interpolate : float
        Of the other children, the usual share that are averages of neighbours or lie on a line
        through two members. Crossover and mutation make the rest.
    learn : bool
        Whether the shares follow what each operator has lately gained. A share of 0 stays 0.
    distant_mating : float
        The share of children whose parents may come from outside the neighbourhood.
    relocate : bool
        Whether a child competes around the subproblem that it suits best.
    spread : bool
        Whether, with up to three objectives, the members that it reports are a well-spread N of
        the non-dominated points seen since the last change.
    normalise : bool
        Whether to measure each objective in its own range, also to detect a change. Turn it off
        if a few trade-offs are extreme, as with a large penalty, or beyond ten objectives.

    See `Algorithm` and `GeneticAlgorithm` for the other settings.
    """

    name = "dMOEAD-M+"
    neighbours: int | None = setting(None, checks.whole_number, minimum=2)
    predict: bool = setting(True, checks.flag)
    recall: int = setting(100, checks.whole_number, minimum=0, maximum=10_000)
    descend: bool = setting(True, checks.flag)
    differential: float = setting(0.4, checks.real_number, minimum=0, maximum=1)
    redraw: float = setting(0.2, checks.real_number, minimum=0, maximum=1)
    interpolate: float = setting(0.5, checks.real_number, minimum=0, maximum=1)
    learn: bool = setting(True, checks.flag)
    distant_mating: float = setting(0.5, checks.real_number, minimum=0, maximum=1)
    relocate: bool = setting(True, checks.flag)
    spread: bool = setting(True, checks.flag)
    normalise: bool = setting(True, checks.flag)

    _within_population: ClassVar[tuple[str, ...]] = ("detector_size", "neighbours")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.differential + self.redraw > 1:
            raise ValueError(
                f"differential = {self.differential} and redraw = {self.redraw} add up to over 1"
            )

    def prepare(self, population: Population) -> Subproblems:
        """Decompose the problem, and set up the archive, the budget and the operators' credit."""
        neighbours, few = self.neighbours or min(20, population.size), population.n_obj <= 3
        subproblems = Subproblems(population, neighbours, _rays if few else "pbi")
        archive.open_archive(subproblems, self.spread and few)
        Budget(subproblems).reset()
        credit = subproblems.state["ledger"] = np.zeros((5, len(OPERATORS)))
        credit[PAYOFF] = 1
        return subproblems

    def start(self, population: Subproblems) -> None:
        """Draw and evaluate the first members, and take the first environment's signature."""
        super().start(population)
        # The first descents wait for `evolve`, by when any known points have their subproblems.
        budget = Budget(population)
        budget.age = BEFORE_FIRST_DESCENTS
        if self.recall:
            prediction_and_recall.start_recall(population)
            budget.debt += prediction_and_recall.PROBES

    def detects_change(self, population: Subproblems, sample_size: int, threshold: float) -> bool:
        """Apply Eq. 6, and also look at each objective's move within that objective's range."""
        scale = population.state["scale"] if self.normalise else None
        return detection.change_detected(population, sample_size, threshold, scale)

    def respond(self, population: Subproblems) -> None:
        """Try each candidate population on a few subproblems, and go on with the best."""
        spent, holders, found = population.evaluate.count, population.X, list[_Found]()
        population.X, _, homes = archive.well_spread(population, polish=False)
        candidates = [population.X]
        if self.predict:
            candidates += prediction_and_recall.predictions(population, holders, homes)
        if self.recall:
            recalled = prediction_and_recall.recalled(population, self.recall)
            if recalled is not None:
                candidates.append(recalled)
        population.ideal[:] = np.inf
        X = _best_candidate(population, candidates, found)
        budget = Budget(population)
        if self.descend:
            # Still to come are two more samples, and the members' evaluation.
            to_come = 2 * _sample_size(population.size) + population.size
            other_costs = population.evaluate.count - spent + to_come
            budget.adapt_to_change(other_costs)
            X = _after_descents(population, X, *budget.descents_after_change(other_costs), found)

        population.X = X.copy()
        if population.evaluate.whole_columns:
            nothing = np.arange(0), X[:0], population.Y[:0]
            whole_children.reevaluate(population, *_joined([nothing, *found])[1:])
        else:
            population.reevaluate()
        population.state["archived"][0] = budget.age = 0
        self._settle(population, found)
        budget.borrow(population.evaluate.count - spent)

    def _descend_at_start(self, population: Subproblems) -> None:
        """Lead random points down to the front, each in one objective, so that they stay apart."""
        spent, m, found = population.evaluate.count, population.n_obj, list[_Found]()
        budget = Budget(population)
        count, each = budget.descents_at_start()
        if self.descend and count:
            rows, points = population.representatives(count), population.random_points(count)
            aims = np.eye(m)[-1 - np.arange(count) % m] + _OTHER_AIMS
            found.append((rows, *descent.descend(population, points, aims, each)))
        self._settle(population, found)
        budget.borrow(population.evaluate.count - spent)
        budget.age = 0

    def _push_ends(self, population: Subproblems, budget: Budget) -> None:
        """Step outwards from each end of the front, ever more seldom as an environment lasts."""
        smooth = descent.slope_variables(population) and "sentinels" not in population.state
        if not (
            budget.age in ends.AGES and smooth and ends.cost(population) <= 2 * population.size
        ):
            return
        spent, m, (X, Y) = population.evaluate.count, population.n_obj, self.watched(population)
        for objective, row in enumerate(sentinels.ends_of_front(Y, m)):
            if Y[row, m] == 0:
                points, values = ends.pushed(population, X[row], Y[row], objective)
                home = sentinels.ends_of_front(population.Y, m)[objective]
                self._compete(population, np.full(len(points), home), points, values)
        budget.borrow(population.evaluate.count - spent)

    def _settle(self, population: Subproblems, found: list[_Found]) -> None:
        """Let the members, and then these other points, compete for the subproblems they suit."""
        if self.normalise:
            population.normalise()
        members = np.arange(population.size), population.X, population.Y
        self._compete(population, *_joined([members, *found]))

    def _compete(self, population: Subproblems, rows: Integers, X: Floats, Y: Floats) -> None:
        field = population.X, population.Y, population.contest
        plus_generation.settle_all(
            rows, X, Y, *field, archive.with_room(population, len(X)), self._rules(population)
        )

    def evolve(self, population: Subproblems) -> None:
        """Breed a child for each subproblem, in random order, less those that repay a debt."""
        state, size, n = population.state, population.size, population.n_var
        budget = Budget(population)
        if budget.age == BEFORE_FIRST_DESCENTS:
            self._descend_at_start(population)
        budget.age += 1
        if self.normalise:
            population.normalise()
        if self.descend and population.evaluate.n_inequality and not budget.debt:
            self._push_ends(population, budget)
        rows = population.rng.permutation(size)[budget.repay() :]
        draws = child_draws(population.rng, len(rows), n + 2)

        credit, contest, rules = state["ledger"], population.contest, self._rules(population)
        shares = _usual_shares(self.differential, self.redraw, self.interpolate)
        if plus_generation.learn(credit, shares, LEARNING_RATE if self.learn else 0.0):
            # Along a constraint few children are feasible, and their copies would fill the places.
            contest = contest._replace(child_value=contest.child_value[:CROWDED_REACH])
        m = population.n_obj
        if "sentinels" in state and (sentinels.noise(population)[:m] * contest.scale).max() > NOISY:
            # So would the copies of a child that was only lucky.
            contest = contest._replace(child_value=contest.child_value[:NOISY_REACH])
        breeding = rows, draws, self.variation(population), credit
        field = population.X, population.Y, contest, archive.with_room(population, size), rules
        if population.evaluate.vectorized:
            children = plus_generation.breed_all(*breeding, population.X, contest.neighbours, rules)
            if population.evaluate.whole_columns:
                new = whole_children.rebreed(population, rows, children, self.distant_mating)
                rows, children, draws = rows[new], children[new], draws[new]
            gains = plus_generation.settle_all(
                rows, children, population.evaluate(children), *field
            )
            plus_generation.book_all(credit, draws[:, n + 1], gains)
        else:
            population.evaluate.run(plus_generation.steady_state, len(rows), *breeding, *field)

    def reported(self, population: Subproblems) -> tuple[Floats, Floats]:
        """Return a well-spread N of the points seen, and their values."""
        return archive.well_spread(population, polish=True)[:2]

    def watched(self, population: Subproblems) -> tuple[Floats, Floats]:
        """Return the members and the archive, either of which may be reported."""
        n, rows = population.n_var, population.state["archive"][: population.state["archived"][0]]
        X = np.concatenate([population.X, rows[:, :n]])
        return X, np.concatenate([population.Y, rows[:, n:-1]])

    def _rules(self, population: Subproblems) -> Rules:
        divisions = _divisions(population.size, population.n_obj)
        return Rules(self.distant_mating, self.relocate, self.normalise, divisions)


def _joined(batches: list[_Found]) -> _Found:
    rows, X, Y = map(np.concatenate, zip(*batches, strict=True))
    return rows, X, Y


def _rays(weights: Floats) -> Floats:
    """Tchebycheff with the weights inverted: as with PBI, an optimum lies along its weight."""
    return 1 / (weights + RAY_MARGIN)


@functools.lru_cache(maxsize=32)
def _usual_shares(differential: float, redraw: float, interpolate: float) -> Floats:
    rest = max(1 - differential - redraw, 0.0)
    mixes = rest * interpolate / 2
    return np.array([rest * (1 - interpolate), differential, redraw, mixes, mixes])


@functools.cache
def _divisions(size: int, n_obj: int) -> int:
    if n_obj > 3:
        return 0
    return size - 1 if n_obj == 2 else (math.isqrt(8 * size + 1) - 3) // 2


def _after_descents(
    population: Subproblems, X: Floats, count: int, each: float, found: list[_Found]
) -> Floats:
    """Let `count` members descend; return X moved as they moved, if its sample does better."""
    if not count:
        return X
    rows, shares = _descent_starts(population.size, population.n_obj, count)
    points, values = descent.descend(population, X[rows], np.ones((count, population.n_obj)), each)
    found.append((rows, points, values))
    moved = X + shares @ (points - X[rows])
    moved = np.minimum(np.maximum(moved, population.lower), population.upper)
    return _best_candidate(population, [X, moved], found)


@functools.lru_cache(maxsize=32)
def _descent_starts(size: int, n_obj: int, count: int) -> tuple[Integers, Floats]:
    """Return subproblems spread inside the front, and how much of each one's move all take."""
    weights = weight_vectors(size, n_obj)
    targets = weight_vectors(count, n_obj) * (1 - 1 / count) + 1 / (count * n_obj)
    rows = np.linalg.norm(weights - targets[:, None], axis=2).argmin(axis=1)
    nearness = 1 / (((weights[:, None] - weights[rows]) ** 2).sum(axis=2) + 1e-9)
    return rows, nearness / nearness.sum(axis=1, keepdims=True)


def _sample_size(size: int) -> int:
    return min(max(size // 10, 2), _LARGEST_SAMPLE)


def _best_candidate(
    population: Subproblems, candidates: list[Floats], found: list[_Found]
) -> Floats:
    """Evaluate a few members of each candidate, adding them to `found`; return the best one."""
    if len(candidates) == 1:
        return candidates[0]
    rows = population.representatives(_sample_size(population.size))
    samples = np.concatenate([X.take(rows, axis=0) for X in candidates])
    values = population.evaluate(samples)
    found.append((np.concatenate([rows] * len(candidates)), samples, values))
    return candidates[_best_sample(rows, values, population.contest)]


@lean_kernel
def _best_sample(rows: Integers, values: Floats, contest: Contest) -> int:
    """Return which block of len(rows) values has the most feasible, and then the lowest sum."""
    for k in range(len(values)):
        lower_ideal(values[k], contest.ideal)
    m, scratch = len(contest.ideal), contest.child_value[:1]
    best, least = 0, (len(rows) + 1, 0.0, 0.0)
    for block in range(len(values) // len(rows)):
        infeasible, violation, total = 0, 0.0, 0.0
        for k in range(len(rows)):
            y = values[block * len(rows) + k]
            if y[m] == 0:
                scalar_values(y, rows[k], contest, scratch)
                total += scratch[0]
            else:
                infeasible, violation = infeasible + 1, violation + y[m]
        if (infeasible, violation, total) < least:
            best, least = block, (infeasible, violation, total)
    return best
