"""DNSGA-II, version A (section 2.2.1): NSGA-II that meets a change with random newcomers."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Floats, Integers
from ..compiling import kernel, lean_kernel
from .base import GeneticAlgorithm, one_of, setting, takes_a_name
from .population import Population
from .ranking import best_of_both
from .variation import (
    CROSS_DRAW,
    FIRST_PARENT_DRAW,
    SECOND_PARENT_DRAW,
    Variation,
    child_draws,
    copy_row,
    cross_span,
    mutated,
    mutation_draw,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class NSGA2(GeneticAlgorithm[Population]):
    """NSGA-II. Its dynamic versions differ in `renew` alone.

    Parameters
    ----------
    tournament : {"dominance", "rank"}
        What decides between two would-be parents before crowding does. Deb's C code, on which the
        paper built, asks whether one dominates the other; most textbooks compare their ranks.
    sort : {"sweep", "pairwise"}
        How fronts are found. The runs are the same. The paper compares all pairs, which is slower.
    """

    tournament: str = setting("dominance", one_of("dominance", "rank"))
    sort: str = setting("sweep", one_of("sweep", "pairwise"))

    def prepare(self, population: Population) -> Population:
        """Tell the population how to find its fronts."""
        population.pairwise = self.sort == "pairwise"
        return population

    def renew(self, population: Population) -> None:
        """Put newcomers among the members after a change."""
        raise NotImplementedError

    def start(self, population: Population) -> None:
        """Draw, evaluate and rank the first members."""
        super().start(population)
        population.keep_best(population.X, population.Y)

    def respond(self, population: Population) -> None:
        """Bring in newcomers, then evaluate and rank everyone in the new environment."""
        self.renew(population)
        population.reevaluate()
        population.keep_best(population.X, population.Y)

    def evolve(self, population: Population) -> None:
        """Breed N children from tournament winners, and keep the best N of both generations."""
        X, Y, state = population.X, population.Y, population.state
        draws = child_draws(population.rng, *X.shape)
        if self.tournament == "dominance":
            parents = _tournaments(Y, population.n_obj, state["crowding"], draws)
        else:  # the rank is the one objective, and already allows for constraints
            ranks = np.column_stack([state["rank"], np.zeros(len(X))])
            parents = _tournaments(ranks, 1, state["crowding"], draws)
        children = _cross_pairs(X, parents, draws, tuple(self.variation(population)))
        values = population.evaluate(children)
        best = best_of_both(X, Y, children, values, population.n_obj, population.pairwise)
        population.X, population.Y, state["rank"], state["crowding"] = best


@takes_a_name
@dataclass(frozen=True, kw_only=True, repr=False)
class DNSGA2(NSGA2):
    """DNSGA-II-A of Deb, Rao and Karthik, as the paper describes it.

    Parameters
    ----------
    replace_fraction : float
        Zeta: the share of the members that random points replace at a change.

    See `Algorithm`, `GeneticAlgorithm` and `NSGA2` for the other settings.
    """

    name = "DNSGA-II"
    replace_fraction: float = setting(0.2, checks.real_number, minimum=0, maximum=1)

    def renew(self, population: Population) -> None:
        """Replace a random share of the members with random points."""
        rows = population.random_rows(self.replace_fraction)
        population.X[rows] = population.random_points(len(rows))


@kernel
def _tournaments(Y: Floats, m: int, crowding: Floats, draws: Floats) -> Integers:
    """Return the winners of N contests of two: by constrained dominance, then by crowding."""
    size = len(Y)
    entrants = np.empty(2 * size, np.int64)  # two shuffles: everyone enters two tournaments
    _shuffle(draws[:, FIRST_PARENT_DRAW], entrants[:size])
    _shuffle(draws[:, SECOND_PARENT_DRAW], entrants[size:])
    winners = np.empty(size, np.int64)
    for i in range(size):
        a, b = entrants[2 * i], entrants[2 * i + 1]
        a_gains, b_gains = Y[a, m] < Y[b, m], Y[b, m] < Y[a, m]
        if Y[a, m] == 0 and Y[b, m] == 0:
            for k in range(m):
                a_gains |= Y[a, k] < Y[b, k]
                b_gains |= Y[b, k] < Y[a, k]
        a_wins = (a_gains > b_gains) | ((a_gains == b_gains) & (crowding[a] >= crowding[b]))
        winners[i] = b + (a - b) * a_wins  # a jump here would be guessed wrong half of the time
    return winners


@kernel
def _cross_pairs(X: Floats, parents: Integers, draws: Floats, settings: tuple) -> Floats:
    """Return the children. Those in rows 2k and 2k + 1 are twins, and cross by the same draws."""
    variation = Variation(*settings)  # a named tuple would take longer to hand over
    children = np.empty((len(X) + len(X) % 2, X.shape[1]))
    sites, queue = np.empty(children.size, np.int64), np.empty((7, children.size))
    _cross(X, parents, draws, variation, children, sites, queue)
    _mutate(draws, variation, children, sites, queue)
    return children[: len(X)]


@lean_kernel
def _cross(
    X: Floats,
    parents: Integers,
    draws: Floats,
    variation: Variation,
    children: Floats,
    sites: Integers,
    queue: Floats,
) -> None:
    """Do as `crossover` does, for all at once. Child by child, a run takes a tenth longer."""
    size, n = X.shape
    a, b, u, lower, upper = queue[0], queue[1], queue[2], queue[3], queue[4]
    first, second, queued = queue[5], queue[6], 0
    for i in range(0, size, 2):
        parent, mate = X[parents[i]], X[parents[(i + 1) % size]]
        copy_row(parent, children[i])
        copy_row(mate, children[i + 1])
        if draws[i, CROSS_DRAW] < variation.crossover_probability:
            for k in range(n):
                sites[np.uint64(queued)] = i << 32 | k  # kept only if counted
                queued += (draws[i, k] < 0.5) & (parent[k] != mate[k])
    for q in range(queued):
        i, k = sites[q] >> 32, sites[q] & 0xFFFFFFFF
        a[q], b[q], u[q] = children[i, k], children[i + 1, k], draws[i, k]
        lower[q], upper[q] = variation.lower[k], variation.upper[k]
    cross_span(0, queued, a, b, u, -1.0, (lower, upper), variation, first)
    cross_span(0, queued, b, a, u, 1.0, (lower, upper), variation, second)
    for q in range(queued):
        i, k = sites[q] >> 32, sites[q] & 0xFFFFFFFF
        children[i, k], children[i + 1, k] = first[q], second[q]


@lean_kernel
def _mutate(
    draws: Floats, variation: Variation, children: Floats, sites: Integers, queue: Floats
) -> None:
    """Do as `mutate` does, with the variables lined up in the same way."""
    x, u, lower, upper = queue[0], queue[1], queue[2], queue[3]
    rate, eta, queued = variation.mutation_probability, variation.eta_m, 0
    for i in range(len(draws)):
        for k in range(children.shape[1]):
            sites[np.uint64(queued)] = i << 32 | k
            queued += mutation_draw(draws[i, k]) < rate
    for q in range(queued):
        i, k = sites[q] >> 32, sites[q] & 0xFFFFFFFF
        x[q], u[q] = children[i, k], mutation_draw(draws[i, k]) / rate
        lower[q], upper[q] = variation.lower[k], variation.upper[k]
    for q in range(queued):
        x[q] = mutated(x[q], u[q], lower[q], upper[q], eta)
    for q in range(queued):
        children[sites[q] >> 32, sites[q] & 0xFFFFFFFF] = x[q]


@lean_kernel
def _shuffle(draws: Floats, out: Integers) -> None:
    for i in range(len(out)):  # Fisher and Yates, inside out
        place = int(draws[i] * (i + 1))
        out[i] = out[place]
        out[place] = i
