"""ICADMO (section 2.2.1): clone every antibody, mutate the clones, and keep the best."""

import dataclasses
from typing import Self

import numpy as np

from .. import checks
from ..checks import Floats
from ..compiling import lean_kernel
from ..portable import clamp, log2, power
from .base import Algorithm, one_of, setting, takes_a_name
from .population import Population
from .ranking import best_of_both


@takes_a_name
@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class ICADMO(Algorithm[Population]):
    """The immune clonal algorithm of Shang and others, reconstructed from the paper's description.

    Parameters
    ----------
    clones : int
        Of each antibody, so a generation costs `clones` x N evaluations.
    decay : float
        b of non-uniform mutation: how quickly the steps shrink.
    tau_t : int, optional
        The steps shrink to nothing over so many generations, and start again then or at a
        detected change. `track` fills in the length of an environment, which no other algorithm
        is told; in a `Tracker` the default is 25.
    sort : {"sweep", "pairwise"}
        How fronts are found. The runs are the same. The paper compares all pairs, which is slower.

    See `Algorithm` for the other settings.
    """

    name = "ICADMO"
    clones: int = setting(5, checks.whole_number, maximum=1000)
    decay: float = setting(2.0, checks.real_number, minimum=0)
    tau_t: int | None = setting(None, checks.whole_number)
    sort: str = setting("sweep", one_of("sweep", "pairwise"))

    def for_schedule(self, tau_t: int) -> Self:
        """Return the settings with the length of an environment filled in."""
        return dataclasses.replace(self, tau_t=self.tau_t or tau_t)

    def prepare(self, population: Population) -> Population:
        """Set the mutation schedule to its start."""
        numbers = population.size * self.clones * (population.n_var + population.evaluate.width)
        checks.within_memory("pop_size x clones x n_var", numbers)
        population.state["age"] = np.zeros(1, np.int64)
        return population

    def respond(self, population: Population) -> None:
        """Keep the antibodies, evaluate them again, and return to long steps."""
        population.reevaluate()
        population.state["age"][0] = 0

    def evolve(self, population: Population) -> None:
        """Clone, mutate, and keep the best N of antibodies and clones by rank, then crowding."""
        rng, age = population.rng, population.state["age"]
        period = self.tau_t or 25
        reach = power(1 - int(age[0]) % period / period, self.decay)
        age[0] += 1

        clones = np.concatenate([population.X] * self.clones)
        rate, site = self.mutation_rate(population.n_var), -1
        while rate and site < clones.size:  # one batch of draws is nearly always enough
            draws = rng.random((2, int(1.2 * rate * clones.size) + 10))
            site = _mutate(clones, site, draws, rate, reach, population.lower, population.upper)

        values, pairwise = population.evaluate(clones), self.sort == "pairwise"
        best = best_of_both(population.X, population.Y, clones, values, population.n_obj, pairwise)
        population.X, population.Y = best[:2]


@lean_kernel
def _mutate(
    X: Floats, site: int, draws: Floats, rate: float, reach: float, lower: Floats, upper: Floats
) -> int:
    """Mutate the variables after `site`, counted row by row; return the site that was reached.

    A coin for each variable would waste draws. Instead one draw gives the gap to the next variable
    that mutates, and another the share of its way to a bound that it moves.
    """
    gaps, steps, scale = draws[0], draws[1], -1 / abs(log2(1 - rate))
    for k in range(len(gaps)):
        gaps[k] = scale * log2(1 - gaps[k])
    for k in range(len(steps)):
        signed = 2 * steps[k] - 1
        steps[k] = np.copysign(1 - power(abs(signed), reach), signed)
    for k in range(len(gaps)):
        if not site + 1 + gaps[k] < X.size:
            return X.size
        site += 1 + int(gaps[k])
        row, i = divmod(np.uint64(site), np.uint64(X.shape[1]))
        way = (upper[i] - X[row, i]) * max(steps[k], 0) + (X[row, i] - lower[i]) * min(steps[k], 0)
        X[row, i] = clamp(X[row, i] + way, lower[i], upper[i])
    return site
