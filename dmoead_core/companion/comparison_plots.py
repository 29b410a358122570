"""The paper's four algorithms side by side: which runs to show, and the pictures of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from .. import checks
from ..catalogue import get_problem
from ..checks import Floats
from ..problems import DynamicProblem
from ..tracking.plots import draw_points, draw_true_front, objective_axes, tracking_curve
from ..tracking.scored_run import Run, track
from ..tracking.style import PAGE_WIDTH, look, plain
from . import paper

Runs = Mapping[str, Run]  # by the algorithm's name


def four_runs(problem: str | DynamicProblem, changes: int, seed: int = 0, **options: Any) -> Runs:
    """Run the paper's four algorithms, at the problem's last setting in Table 3.

    `options` go to `track`, and may give another `tau_t` or `n_t`.
    """
    problem = get_problem(problem)
    if problem.name in paper.SETTINGS:
        tau_t, n_t = paper.SETTINGS[problem.name][-1]
        options = {"tau_t": tau_t, "n_t": n_t} | options
    options |= {"changes": changes, "seed": seed, "progress": False}
    return {name: track(problem, name, **options) for name in paper.ALGORITHMS}


def environment_at(run: Run, t: float) -> int:
    """Return the index of the run's environment at time t."""
    matches = np.flatnonzero(np.isclose(run.t, checks.real_number("t", t), rtol=0, atol=1e-9))
    if not len(matches):
        raise ValueError(
            f"no environment has t = {t:g}: the run goes from 0 to {run.t[-1]:g} "
            f"in steps of {1 / run.n_t:g}"
        )
    return int(matches[0])


def legend_above(figure: Figure) -> None:
    """Put one legend of the algorithms above all panels."""
    handles = [Line2D([], [], **look(name)) for name in paper.ALGORITHMS]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))


def rgd_panel(ax: Any, runs: Runs, period: float | None = None) -> None:
    """Plot each run's rGD against time, without a legend. A grey line ends each period."""
    tracking_curve(runs.values(), ax=ax)
    ax.get_legend().remove()
    for line in ax.lines:
        line.set(linewidth=0.9, markersize=2.8)
    if ax.get_yscale() == "log":
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
    if period is not None:
        end = max(run.t[-1] for run in runs.values())
        period = checks.real_number("period", period, minimum=0.01)
        for t in np.arange(period, end, period):
            ax.axvline(t, color="0.85", linewidth=0.6, zorder=0)


def solution_sets(runs: Runs, times: Sequence[float]) -> Figure:
    """Draw populations over the true front: a column for each run, a row for each time.

    All panels share one scale. It holds the fronts and most of each population, so that a few
    stragglers cannot squash the picture; a panel says how many members it leaves out.
    """
    if not runs or not len(times):
        raise ValueError("runs and times must not be empty")
    panels = [(t, name, run, environment_at(run, t)) for t in times for name, run in runs.items()]
    fronts = [run.problem.pareto_front(t) for t, _, run, _ in panels]
    bulks = [np.quantile(run.F[k], 0.6, axis=0) for _, _, run, k in panels]
    top = np.maximum(1.08 * np.vstack(fronts).max(axis=0), 1.3 * np.max(bulks, axis=0))
    if len(top) > 3:
        raise ValueError(f"the runs have {len(top)} objectives; this picture needs two or three")
    solid = len(top) == 3
    if solid:
        top[:] = top.max()
    height = 0.3 + (1.85 if solid else 1.5) * len(times)
    figure = plt.figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    for i, ((t, name, run, k), front) in enumerate(zip(panels, fronts, strict=True)):
        ax = objective_axes(len(top), figure, (len(times), len(runs), i + 1))
        if solid:
            shaded_front(ax, front, top[0])
        else:
            draw_true_front(ax, front)
            ax.set(xlim=(-0.04 * top[0], top[0]), ylim=(-0.04 * top[1], top[1]))
            ax.label_outer()
        inside = (run.F[k] <= top).all(axis=1)
        size = 2 if solid else 2.6
        draw_points(ax, run.F[k][inside], **look(name), markersize=size, markeredgewidth=0)
        if not inside.all():
            note = f"{(~inside).sum()} off\nthe scale"
            ax.annotate(note, (1, 0.98), xycoords="axes fraction", ha="right", va="top", size=7)
        row = i // len(runs)
        heading = f"{plain(name)}\n" if row == 0 else ""
        score = "" if run.rgd is None else f": rGD {run.rgd[k]:.3f}"
        ax.set_title(f"{heading}$t$ = {t:g}{score}", fontsize=8.5)
    return figure


def shaded_front(ax: Any, front: Floats, top: float) -> None:
    """Draw a three-objective front in pale grey, on axes that spring from the origin.

    In a small panel, the usual box would leave little room for the points.
    """
    draw_points(ax, front, color="0.72", marker=".", markersize=1.6, markeredgewidth=0, zorder=1)
    ax.set_axis_off()
    ax.set_proj_type("ortho")
    ax.view_init(elev=30, azim=45)
    ax.set(xlim=(0, top), ylim=(0, top), zlim=(0.2 * top, 1.2 * top))
    ax.set_box_aspect((1, 1, 1), zoom=1.05)
    tick = np.floor(top) or top
    for k, unit in enumerate(np.eye(3)):
        ax.plot(*np.outer(unit, [0, 1.08 * top]), color="0.3", linewidth=0.6, zorder=0)
        ax.plot(*np.outer(unit, [tick]), "+", color="0.3", zorder=3)
        aside = np.array([-0.1, 0.1, 0] if k == 2 else [0, 0, -0.16]) * top
        ax.text(*(tick * unit + aside), f"{tick:.3g}", ha="center", va="center", fontsize=7)
        tip = 1.17 * unit if k == 2 else 1.06 * unit + [0, 0, 0.14]
        ax.text(*(top * tip), f"$f_{k + 1}$", ha="center", va="center", fontsize=8)
