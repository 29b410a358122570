"""The evaluation budget of dMOEAD-M+: what a response spends is repaid by breeding fewer children.

With N members and n variables, the descent of one point costs up to 2n + 9 evaluations. A
generation repays with half of its children, or with up to nine tenths if that is needed. A descent
gets what an environment as long as the last one can repay, and measures its slope in as many
variables as that pays for. Changes under three generations apart usually leave nothing for it.
The first descents spend up to 3.5 N, or 9 N with hundreds of variables, where one needs that much.
"""

import math

import numpy as np

from ..algorithms.population import Population
from . import descent

# The most points that descend, and what several of them may spend together, in units of N.
_POINTS_AT_START, _SPENDING_AT_START = 12, 3.5
_POINTS_AFTER_CHANGE, _SPENDING_AFTER_CHANGE = 5, 2.5
_BUDGET_AT_START = 9  # times N
_MOST_DEBT = 5  # times N; without a cap, ceaseless change would starve a later, quiet environment
_USUAL_SHARE, _LARGEST_SHARE = 0.5, 0.9  # of a generation's children, that are left out to repay
_GENERATIONS_TO_REPAY = 5  # one point's descent, if the largest share allows
_SHORTEST = 3  # generations; in fewer, the children are worth more than a descent
BEFORE_FIRST_DESCENTS = -1  # the first environment's age until they are made


class _Count:
    """A whole number that is kept in `population.state`, and so in a checkpoint, under a key."""

    def __init__(self, key: str) -> None:
        self.key = key

    def __get__(self, budget: "Budget", kind: type) -> int:
        return int(budget.population.state[self.key][0])

    def __set__(self, budget: "Budget", count: int) -> None:
        budget.population.state[self.key] = np.array([count])


class Budget:
    """A view of one population's budget."""

    debt = _Count("owed")  # evaluations that are still to be repaid
    repayment = _Count("instalment")  # the most children that a generation goes without
    age = _Count("calm")  # generations since the last change

    def __init__(self, population: Population) -> None:
        self.population = population

    def reset(self) -> None:
        """Begin with no debt."""
        self.debt, self.repayment = 0, self._repayment_for(0, 0)
        self.age = 0

    def borrow(self, evaluations: int) -> None:
        """Add to the debt, up to its cap."""
        most = _MOST_DEBT * self.population.size + descent.cost(self.population.n_var)
        self.debt = min(self.debt + evaluations, most)

    def repay(self) -> int:
        """Lower the debt, and return how many children this generation goes without."""
        repaid = min(self.debt, self.repayment)
        self.debt -= repaid
        return repaid

    def adapt_to_change(self, other_costs: int) -> None:
        """Set the repayment for an environment as long as the last.

        `other_costs` are the evaluations of the response besides the descent.
        """
        variables = descent.slope_variables(self.population)
        response = other_costs + descent.cost(variables) if variables else 0
        self.repayment = self._repayment_for(response, self.age)

    def descents_at_start(self) -> tuple[int, float]:
        """Return how many random points may descend at the start, and what each may spend."""
        available = _BUDGET_AT_START * self.population.size
        return self._descents(available, _POINTS_AT_START, _SPENDING_AT_START)

    def descents_after_change(self, other_costs: int) -> tuple[int, float]:
        """Return how many members may descend after a change, and what each may spend."""
        available = self.age * self.repayment - self.debt - other_costs
        return self._descents(available, _POINTS_AFTER_CHANGE, _SPENDING_AFTER_CHANGE)

    def _descents(self, available: int, most: int, spending: float) -> tuple[int, float]:
        """Several points share `spending` times N. One alone may take all that is available."""
        size, variables = self.population.size, descent.slope_variables(self.population)
        if not variables or available < 2 + descent.LINE_SEARCH:  # the point, and one probe
            return 0, 0
        cost = descent.cost(variables)
        count = min(int(min(available, spending * size) // cost), most, size)
        return max(count, 1), min(available, cost)

    def _repayment_for(self, debt: int, generations: int) -> int:
        """Return how many children a generation must go without, to repay in so many."""
        needed = math.ceil(debt / generations) if generations >= _SHORTEST else 0
        size = self.population.size
        usual = max(
            _USUAL_SHARE * size, descent.cost(self.population.n_var) / _GENERATIONS_TO_REPAY
        )
        return int(min(max(usual, needed), _LARGEST_SHARE * size))
