"""The evaluations that dMOEAD-M+ borrows at a change, and repays by breeding fewer children."""

import math

import numpy as np

from .. import checks
from ..algorithms.population import Population
from . import descent

ANCHORS, SCOUTS = 5, 12  # the most points that descend after a change, and at the start
USUAL_SHARE, LARGEST_SHARE = 0.5, 0.9  # of a generation's children, that are left out to repay
SHORTEST = 3  # generations; in fewer, the children are worth more than a descent
FEW_VARIABLES = 10  # with no more, it tracks without descent too, and does not warn
MOST_SCOUTING = 9  # times N
MOST_OWED = 5  # times N; without a cap, ceaseless change would starve later calm


def open_accounts(population: Population) -> None:
    """Begin with no debt. `calm` counts the generations since the last change."""
    first = {"owed": 0, "calm": 0, "calm_before": SHORTEST, "instalment": _instalment(population)}
    population.state.update({name: np.array([count]) for name, count in first.items()})


def owe(population: Population, spent_before: int) -> None:
    """Book the evaluations made since the count stood at `spent_before`."""
    owed, most = population.state["owed"], MOST_OWED * population.size
    owed += population.evaluate.count - spent_before
    owed[0] = min(owed[0], most + descent.cost(population.n_var))


def repay(population: Population) -> int:
    """Return how many children this generation goes without."""
    repaid = int(min(population.state["owed"][0], population.state["instalment"][0]))
    population.state["owed"] -= repaid
    return repaid


def scouts(population: Population) -> tuple[int, float]:
    """Return how many random points descend at the start, and what each may spend."""
    return _affordable(population, MOST_SCOUTING * population.size, 3.5, SCOUTS)


def anchors(population: Population, other_costs: int) -> tuple[int, float]:
    """Return how many members descend after a change, and what each may spend.

    That is no more than an environment as long as the last one can repay.
    """
    state, variables = population.state, descent.slope_variables(population)
    calm, whole = int(state["calm"][0]), other_costs + descent.cost(variables) if variables else 0
    state["instalment"][0] = _instalment(population, whole, calm)

    # One short environment, as after a false alarm, is no cause to warn.
    longer, state["calm_before"][0] = max(calm, state["calm_before"][0]), calm
    probes = longer * _instalment(population, whole, longer) - other_costs - descent.LINE_SEARCH - 1
    if variables > max(probes, FEW_VARIABLES) and "warned" not in state:
        state["warned"] = np.ones(1)
        checks.warn(
            f"dMOEAD-M+ cannot pay for a slope in all {variables} variables between changes, and "
            f"so tracks less closely: raise pop_size, which is {population.size}, and allow at "
            f"least {SHORTEST} generations between changes"
        )
    budget = calm * state["instalment"][0] - state["owed"][0] - other_costs
    return _affordable(population, budget, 2.5, ANCHORS)


def _instalment(population: Population, debt: int = 0, generations: int = 0) -> int:
    """Return how many children a generation may go without, to repay in so many generations."""
    wanted = math.ceil(debt / generations) if generations >= SHORTEST else 0
    size, fifth = population.size, descent.cost(population.n_var) / 5
    return int(min(max(USUAL_SHARE * size, fifth, wanted), LARGEST_SHARE * size))


def _affordable(
    population: Population, budget: float, share: float, most: int
) -> tuple[int, float]:
    """Several points spend `share` times N at most. One alone may take the whole budget."""
    variables = descent.slope_variables(population)
    if not variables or budget < 2 + descent.LINE_SEARCH:
        return 0, 0
    cost = descent.cost(variables)
    count = min(int(min(budget, share * population.size) // cost), most, population.size)
    return max(count, 1), min(budget, cost)
