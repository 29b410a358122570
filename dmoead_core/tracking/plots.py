"""Plots of runs. Each draws on the axes given, or on new ones, and returns them."""

from collections.abc import Iterable
from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from .. import checks
from ..algorithms import Algorithm
from ..algorithms.base import settings_of
from ..checks import Flags, Floats
from ..custom.names import numbered, objective_names, signs
from ..problems import DynamicProblem
from .style import TIME_COLOURMAP, TRUE_FRONT, plain, unused_look


class Run(Protocol):
    """What a plot reads of a run."""

    @property
    def problem(self) -> DynamicProblem: ...
    @property
    def algorithm(self) -> Algorithm: ...
    @property
    def n_t(self) -> int: ...
    @property
    def t(self) -> Floats: ...
    @property
    def F(self) -> Floats: ...
    @property
    def feasible(self) -> Flags: ...


def tracking_curve(runs: Run | Iterable[Run], metric: str = "rgd", ax: Any = None) -> Any:
    """Plot a score against time; for a run that lacks it, each objective's best value."""
    runs = list(runs) if isinstance(runs, Iterable) else [runs]
    labels = {"rgd": "rGD", "hvr": "HVR", "hv": "hypervolume"}
    metric, label = checks.lookup("metric", metric, {key: (key, labels[key]) for key in labels})
    if not runs:
        raise ValueError("runs is empty")
    ax = ax or plt.subplots(layout="constrained")[1]
    for run in runs:
        scores, style = getattr(run, metric), _look_on(ax, run.algorithm)
        if scores is None:
            _draw_best_values(ax, run, style["label"] if len(runs) > 1 else "")
        else:
            ax.plot(run.t, scores, markevery=max(len(run.t) // 20, 1), **style)
            positive = (np.isfinite(scores) & (scores > 0)).any()
            ax.set(ylabel=label, yscale="log" if label == "rGD" and positive else "linear")
    ax.set(xlabel="time $t$", title=plain(runs[0].problem.name))
    ax.legend()
    return ax


def _look_on(ax: Any, algorithm: Algorithm) -> dict[str, Any]:
    """Return the look that an algorithm has on these axes, and that no unlike one has there."""
    looks = vars(ax).setdefault("_algorithm_looks", {})
    key = algorithm.name, type(algorithm), repr(settings_of(algorithm))
    if key not in looks:
        style = unused_look(algorithm.name, looks.values())
        if namesakes := sum(name == algorithm.name for name, *_ in looks):
            style["label"] += f" ({namesakes + 1})"
        looks[key] = style
    return looks[key]


def _draw_best_values(ax: Any, run: Run, name: str) -> None:
    flip = signs(run.problem, run.F.shape[2])
    best = flip * np.where(run.feasible[..., None], flip * run.F, np.inf).min(axis=1)
    units = _units(run.F.reshape(-1, run.F.shape[2]))
    for k, values in enumerate((best / units).T):
        label = _objective_name(run, k, units[k]) + (f", {name}" if name else "")
        ax.plot(run.t, values, marker="os^Dv"[k % 5], markersize=3, label=label)
    ax.set_ylabel("least feasible value" if flip.min() > 0 else "best feasible value")


def _units(F: Floats) -> Floats:
    """Return a power of ten for each objective, if they are too unlike to share an axis."""
    size = np.max(abs(F), axis=0, where=np.isfinite(F), initial=0)
    if size.max() <= 100 * size.min(where=size > 0, initial=np.inf):
        return np.ones(len(size))
    return 10 ** np.floor(np.log10(np.where(size > 0, size, 1)))


def _own_names(run: Run) -> tuple[str, ...]:
    names = objective_names(run.problem, run.F.shape[2])
    return () if names == numbered("f", len(names)) else names


def _objective_name(run: Run, k: int, unit: float = 1) -> str:
    if names := _own_names(run):
        return plain(names[k]) + ("" if unit == 1 else f" / {unit:.0e}")
    return f"$f_{{{k + 1}}}$" if unit == 1 else f"$f_{{{k + 1}}}/10^{{{np.log10(unit):.0f}}}$"


def objective_axes(n_obj: int, figure: Any = None, position: tuple[int, ...] = (1, 1, 1)) -> Any:
    """Add labelled axes for the objective space: flat, 3-D, or parallel for four and more."""
    figure = figure or plt.figure(layout="constrained")
    ax = figure.add_subplot(*position, projection="3d" if n_obj == 3 else None)
    names = [f"$f_{{{k + 1}}}$" for k in range(n_obj)]
    if n_obj > 3:
        ax.set(xticks=range(n_obj), xticklabels=names, xlabel="objective", ylabel="value")
    else:
        ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
        ax.ticklabel_format(scilimits=(-3, 4))  # long numbers would run into each other
    if n_obj == 3:
        ax.view_init(elev=22, azim=40)
        ax.set_box_aspect(None, zoom=0.88)  # or the label of f3 is cut off
    return ax


def draw_points(ax: Any, F: Floats, **style: Any) -> None:
    """Draw objective vectors on axes from `objective_axes`."""
    if F.shape[1] <= 3:
        ax.plot(*F.T, linestyle="none", **style)
    else:
        ax.plot(F.T, color=style.get("color"), linewidth=0.4, alpha=0.4)


def draw_true_front(ax: Any, front: Floats, colour: Any = TRUE_FRONT) -> None:
    """Draw a true front as fine dots, so that any gaps in it stay gaps."""
    style = {"marker": ".", "markersize": 1.5, "markeredgewidth": 0, "zorder": 1}
    draw_points(ax, front, color=colour, label="true front", **style)


def front_over_time(run: Run, count: int = 6, ax: Any = None) -> Any:
    """Plot the feasible members of up to `count` environments, coloured by time.

    The environments are spread evenly over the run. A known true front is drawn behind each, in its
    colour.
    """
    count = min(checks.whole_number("count", count), len(run.t))
    n_obj = run.F.shape[2]
    ax = ax or objective_axes(n_obj)
    if n_obj == 3 and ax.name != "3d":
        raise ValueError('ax must be made with projection="3d" for three objectives')
    F = run.F
    if n_obj <= 3 and _own_names(run):
        ax.set(**{f"{'xyz'[k]}label": _objective_name(run, k) for k in range(n_obj)})
    if n_obj > 3:
        units = _units(F.reshape(-1, n_obj))
        F = F / units
        ax.set_xticks(range(n_obj), [_objective_name(run, k, unit) for k, unit in enumerate(units)])
    colours = ScalarMappable(Normalize(run.t[0], max(run.t[-1], 1 / run.n_t)), TIME_COLOURMAP)
    for k in np.linspace(len(run.t) - 1, 0, count).round().astype(int)[::-1]:
        colour = colours.to_rgba(run.t[k])
        if run.problem.has_front and n_obj == 2:
            draw_true_front(ax, run.problem.pareto_front(float(run.t[k])), colour)
        if run.feasible[k].any():
            draw_points(ax, F[k][run.feasible[k]], color=colour, marker="o", markersize=3)
        else:
            draw_points(ax, F[k], color=colour, marker="x", markersize=3)
    note = "" if run.feasible.any(axis=1).all() else " (×: none feasible)"
    ax.set_title(plain(f"{run.algorithm.name} on {run.problem.name}{note}"))
    ax.figure.colorbar(colours, ax=ax, label="time $t$")
    return ax
