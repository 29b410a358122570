"""DNSGA-II-CVM (sections 2.2.2 and 4): NSGA-II with a memory of centroids and variances."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Floats
from ..compiling import kernel
from ..portable import LN2, cos_pi, log2
from .base import one_of, setting, takes_a_name
from .dnsga2 import NSGA2
from .population import Population
from .ranking import first_front
from .sorting import random_order


@takes_a_name
@dataclass(frozen=True, kw_only=True, repr=False)
class DNSGA2CVM(NSGA2):
    """NSGA-II with the centroid-variance memory, reconstructed from the paper's description.

    Parameters
    ----------
    pool_size : int
        How many items the memory holds; the oldest leaves first.
    retrieval : {"recent", "random"}
        Which items are retrieved. The paper does not say; "recent" fits its Table 3.
    replace_fraction : float, optional
        At most this share of the members is replaced, one for each item retrieved.
        By default 0.05 with "recent" and 0.2 with "random".
    store_first : bool
        Whether the item stored at a change can be retrieved at that same change. By default it
        cannot: it only describes where the members already are.

    See `Algorithm`, `GeneticAlgorithm` and `NSGA2` for the other settings.
    """

    name = "DNSGA-II-CVM"
    pool_size: int = setting(100, checks.whole_number, maximum=checks.MAX_CHANGES)
    retrieval: str = setting("recent", one_of("recent", "random"))
    replace_fraction: float | None = setting(None, checks.real_number, minimum=0, maximum=1)
    store_first: bool = setting(False, checks.flag)

    def renew(self, population: Population) -> None:
        """Store where the non-dominated set was, and sample around some stored places."""
        best = population.X[first_front(population.Y, population.n_obj, population.pairwise)]
        item = _centroid_and_variance(best)
        pool = population.memory.get("pool", np.empty((0, 2, population.n_var)))
        population.memory["pool"] = np.concatenate([pool, [item]])[-self.pool_size :]
        if self.store_first:
            pool = population.memory["pool"]

        recent = self.retrieval == "recent"
        usual = 0.05 if recent else 0.2
        fraction = usual if self.replace_fraction is None else self.replace_fraction
        rows = population.random_rows(fraction)[: len(pool)]
        order = np.arange(len(pool))[::-1] if recent else random_order(population.rng, len(pool))
        items = pool[order[: len(rows)]]
        normal = _standard_normal(population.rng.random((2, len(rows), population.n_var)))
        population.X[rows] = population.clipped(items[:, 0] + np.sqrt(items[:, 1]) * normal)


def _centroid_and_variance(X: Floats) -> list[Floats]:
    """A running sum adds in the order of the rows, which NumPy's `mean` does not promise."""
    centroid = X.cumsum(axis=0)[-1] / len(X)
    return [centroid, np.square(X - centroid).cumsum(axis=0)[-1] / len(X)]


@kernel
def _standard_normal(draws: Floats) -> Floats:
    """Turn pairs of uniform numbers into normal ones, by the method of Box and Muller."""
    normal = np.empty(draws.shape[1:])
    for i, k in np.ndindex(normal.shape):
        radius = np.sqrt(-2 * LN2 * log2(1 - draws[0, i, k]))
        normal[i, k] = radius * cos_pi(2 * draws[1, i, k])
    return normal
