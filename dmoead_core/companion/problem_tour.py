"""For notebooks 10 to 17, each of which writes a test problem in a cell that a reader may edit."""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown
from matplotlib.figure import Figure

from ..catalogue import get_problem
from ..checks import Floats
from ..metrics import rgd
from ..problems import DynamicProblem
from ..tracking.style import PAGE_WIDTH
from .problem_table import describe

ParetoSet = Callable[[float], Floats]
TIMES = (0.13, *np.arange(15) * 1.4)  # all over a period, and as far as a run goes
NUDGE = 0.02


def beside_table1(name: str, problem: DynamicProblem, pareto_set: ParetoSet) -> Markdown:
    """Show a row of Table 1, and say whether a cell's problem is still that one."""
    verdict = f"The code above gives the same values and the same front as the core's {name}."
    if not _agree(problem, get_problem(name), pareto_set):
        verdict = (
            f"**The code above is no longer this {name}.** The cells below work on your problem, "
            "while the text describes the paper's."
        )
    if beaten := [t for t in TIMES if _can_be_improved(problem, pareto_set(t), t)]:
        verdict += (
            f" **At $t$ = {beaten[0]:g}, some points beat those of `pareto_set`.** Edit it to "
            "match the objectives, or rGD is measured against a wrong front."
        )
    return Markdown(f"{describe(name)}\n\n{verdict}")


def _agree(problem: DynamicProblem, core: DynamicProblem, pareto_set: ParetoSet) -> bool:
    box = core.lower, core.upper
    if not np.array_equal((problem.lower, problem.upper), box):
        return False
    anywhere = np.random.default_rng(0).uniform(*box, (20, core.n_var))
    for t in TIMES:
        near_the_set = np.clip(pareto_set(t)[::25] + NUDGE, *box)  # off any plateau
        X = np.vstack([anywhere, near_the_set])
        F, wanted = problem.evaluate(X, t), core.evaluate(X, t)
        if F.shape != wanted.shape or not np.allclose(F, wanted):
            return False
        fronts = problem.pareto_front(t), core.pareto_front(t)
        if max(rgd(*fronts), rgd(*fronts[::-1])) > 1e-6:
            return False
    return True


def _can_be_improved(problem: DynamicProblem, X: Floats, t: float) -> bool:
    """Tell whether a nudge of one variable gives a point that dominates one of a few in X."""
    box, steps = (problem.lower, problem.upper), NUDGE * np.eye(problem.n_var)
    for x in np.clip(X[:: max(len(X) // 3, 1)], *box):
        nudged = np.clip(x + np.vstack([steps, -steps]), *box)
        gains = problem.evaluate([x], t) - problem.evaluate(nudged, t)
        if ((gains >= 0).all(axis=1) & (gains > 1e-6).any(axis=1)).any():
            return True
    return False


def set_and_front(
    problem: DynamicProblem, pareto_set: ParetoSet, t: float, times: Sequence[float], variable: int
) -> Figure:
    """Draw the set, as x_1 against x_`variable`, and the front: bold at t, pale at the `times`."""
    solid = problem.pareto_front(t).shape[1] == 3
    figure = plt.figure(figsize=(PAGE_WIDTH, 2.7), layout="constrained")
    left = figure.add_subplot(121, xlabel="$x_1$", ylabel=f"$x_{{{variable}}}$")
    right: Any = figure.add_subplot(122, projection="3d" if solid else None)
    for time, colour, size in [*((time, "0.87", 1) for time in times), (t, "#D55E00", 3)]:
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
        left.plot(*pareto_set(time)[:, [0, variable - 1]].T, ".", **style)
        shown = not solid or size > 1  # pale surfaces would hide each other
        right.plot(*problem.pareto_front(time).T, ".", alpha=float(shown), **style)
    for bound in problem.lower, problem.upper:
        left.axhline(bound[variable - 1], color="0.5", linestyle=":", linewidth=0.7)
    left.set_title(f"Pareto set at $t$ = {t:g}")
    right.set(title="Pareto front", xlabel="$f_1$", ylabel="$f_2$")
    if solid:
        right.set_zlabel("$f_3$")
        right.view_init(elev=22, azim=40)
        right.locator_params(nbins=3)
    return figure
