"""One run under the paper's clock, scored at the end of each environment."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..algorithms import Algorithm
from ..catalogue import algorithm_for, built_in_digest, get_problem
from ..checks import Flags, Floats, Integers
from ..custom import decisions
from ..custom.global_generators import global_generators_seeded
from ..metrics import rgd
from ..problems import DynamicProblem
from . import scores
from .progress import progress_bar
from .tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """What `track` returns. Each array has one entry for each environment.

    Attributes
    ----------
    t : ndarray
        The time of each environment.
    rgd : ndarray or None
        The mean distance from the true front to the members; None if no front is known.
    hvr : ndarray or None
        Their hypervolume over that of the true front; None if no front is known.
    hv : ndarray or None
        Their hypervolume, if the problem has an `hv_reference` and no known front.
    X : ndarray
        The members that end each environment.
    F : ndarray
        Their true objectives.
    feasible : ndarray
        Which of them meet every constraint.
    detections : ndarray
        How many changes the algorithm declared in each environment.
    spent : ndarray
        How many evaluations it made there.
    """

    problem: DynamicProblem
    algorithm: Algorithm
    tau_t: int
    n_t: int
    seed: int
    t: Floats
    rgd: Floats | None
    hvr: Floats | None
    X: Floats
    F: Floats
    feasible: Flags
    detections: Integers
    spent: Integers
    hv: Floats | None = None

    @property
    def evaluations(self) -> int:
        """All that the algorithm spent, detection and memory included. Scoring is free."""
        return int(self.spent.sum())

    def measures(self) -> dict[str, np.ndarray]:
        """Return the columns of `to_frame` that change from environment to environment."""
        unscored = np.full(len(self.t), np.nan)
        return {
            "environment": np.arange(len(self.t)),
            "t": self.t,
            "rgd": unscored if self.rgd is None else self.rgd,
            "hvr": unscored if self.hvr is None else self.hvr,
            "evaluations": self.spent,
            "feasible": self.feasible.sum(axis=1),
        } | ({} if self.hv is None else {"hv": self.hv})

    def best(self, k: int = -1) -> "pd.DataFrame":
        """Return the distinct, feasible, non-dominated members that end environment k."""
        k = checks.whole_number("k", k, -len(self.t), len(self.t) - 1)
        return decisions.best(self.problem, self.X[k], self.F[k], self.feasible[k])

    def pick(self, k: int = -1, weights: Any = None) -> "pd.Series":
        """Return one row of `best(k)`, as `Tracker.pick` does."""
        if np.iterable(k):
            raise TypeError(f"k is an environment's number, not {k!r}: write pick(weights=...)")
        return decisions.pick(self.problem, self.best(k), weights)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each environment."""
        import pandas as pd

        names = {"problem": self.problem.name, "algorithm": self.algorithm.name}
        numbers = {"tau_t": self.tau_t, "n_t": self.n_t, "seed": self.seed}
        return pd.DataFrame(names | numbers | self.measures())

    def plot(self, metric: str = "rgd", ax: Any = None) -> Any:
        """Plot "rgd", "hvr" or "hv" against time, and return the axes.

        Without that score, it plots the best feasible value of each objective.
        """
        from .plots import tracking_curve

        return tracking_curve(self, metric, ax)

    def plot_front(self, count: int = 6, ax: Any = None) -> Any:
        """Plot the members that end `count` environments, coloured by time; return the axes."""
        from .plots import front_over_time

        return front_over_time(self, count, ax)

    def __repr__(self) -> str:
        plural = "s" if len(self.t) > 1 else ""
        facts = [f"{len(self.t)} environment{plural}", f"{self.evaluations:,} evaluations"]
        if self.rgd is not None and self.hvr is not None:
            facts.append(f"mean rGD {self.rgd.mean():.3g}, mean HVR {self.hvr.mean():.3g}")
        if self.hv is not None:
            facts.append(f"mean hypervolume {self.hv.mean():.3g}")
        if stranded := (~self.feasible.any(axis=1)).sum():
            facts.append(f"no feasible point in {stranded}")
        return f"<Run {self.algorithm.name} on {self.problem.name}: {', '.join(facts)}>"


def check_schedule(tau_t: int, n_t: int, changes: int, warmup: int) -> tuple[int, int, int, int]:
    """Return the four numbers of a run's clock, checked."""
    tau_t = checks.whole_number("tau_t", tau_t)
    n_t = checks.whole_number("n_t", n_t, maximum=checks.MAX_GENERATIONS)
    changes = checks.whole_number("changes", changes, maximum=checks.MAX_CHANGES)
    warmup = checks.whole_number("warmup", warmup, 0, checks.MAX_GENERATIONS)
    checks.whole_number("tau_t x changes", tau_t * changes, maximum=checks.MAX_GENERATIONS)
    return tau_t, n_t, changes, warmup


def track(
    problem: str | DynamicProblem,
    algorithm: str | Algorithm | None = None,
    tau_t: int = 25,
    n_t: int = 5,
    changes: int = 100,
    seed: int = 0,
    *,
    warmup: int = 0,
    progress: bool | None = None,
    start: Any = None,
) -> Run:
    """Run an algorithm on a moving problem, and score the population that ends each environment.

    Parameters
    ----------
    problem, algorithm : str or object
        Names may be in any letter case. The algorithm is by default dMOEAD-M on a built-in
        problem, and dMOEAD-M+ on your own.
    tau_t : int
        Generations in an environment.
    n_t : int
        Environments in a unit of time: environment k has t = k / n_t.
    changes : int
        How many environments to run, the first at t = 0.
    seed : int
        A seed repeats its run bit for bit; docs/install.md says when other machines agree. For the
        length of the run it also seeds `np.random` and `random`, so that noise repeats too.
    warmup : int
        If not 0, the first environment lasts so many generations instead of `tau_t`.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after three seconds.
    start : array_like or DataFrame, optional
        Any number of known points to start from, such as an earlier `best()`.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with the environments that were finished as its attribute `run`.

    Examples
    --------
    >>> track("dMOP2", "DNSGA-II", tau_t=5, n_t=10, changes=4).F.shape
    (4, 100, 2)
    """
    tau_t, n_t, changes, warmup = check_schedule(tau_t, n_t, changes, warmup)
    problem = get_problem(problem)
    algorithm = algorithm_for(problem, algorithm).for_schedule(tau_t)
    tracker = Tracker(problem, algorithm, seed, start=start)
    problem, history = tracker.problem, _History(tracker, tau_t, n_t, changes)
    lengths = [warmup or tau_t] + [tau_t] * (changes - 1)
    built_in = built_in_digest(problem) and built_in_digest(tracker.algorithm)
    seeded = contextlib.nullcontext() if built_in else global_generators_seeded(tracker.seed)
    try:
        with seeded, progress_bar(progress, sum(lengths), problem.name) as bar:
            for k, length in enumerate(lengths):
                t, detections = k / n_t, 0
                front = problem.pareto_front(t) if problem.has_front else None
                for _ in range(length):
                    tracker.step(t)
                    bar.update()
                    detections += tracker.change_detected
                    if tracker.generation == 1:  # the sizes are known from here on
                        scores.check_sizes(problem, front, tracker.n_obj)
                        history.check_room(len(tracker.feasible), tracker.n_obj)
                history.record(front, detections)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["run"] = history.run() if history.finished else None
        interrupt.add_note(
            f"{history.finished} of {changes} environments were finished. They are in this "
            "exception's attribute `run`; in a notebook, `import sys; run = sys.last_value.run`."
        )
        raise
    run = history.run()
    if run.hv is not None and run.feasible.any() and not run.hv.any():
        error = ValueError(
            f"no member ever came within hv_reference = {problem.hv_reference}, so hv is 0. That "
            "point must be worse than the front in every objective: lower, in a maximised one. "
            "The run is in this exception's attribute `run`"
        )
        vars(error)["run"] = run
        raise error
    return run


class _History:
    """The environments that a run has finished."""

    def __init__(self, tracker: Tracker, tau_t: int, n_t: int, changes: int) -> None:
        self.tracker, self.clock, self.changes = tracker, (tau_t, n_t), changes
        self.finished = self._spent = 0
        self.columns: dict[str, Any] = {}
        self.check_room(tracker.algorithm.pop_size or 100, n_obj=2)  # at the least

    def check_room(self, size: int, n_obj: int) -> None:
        numbers = self.changes * size * (self.tracker.problem.n_var + n_obj)
        checks.within_memory("changes x pop_size x n_var", numbers, checks.MAX_HISTORY_NUMBERS)

    def record(self, front: Floats | None, detections: int) -> None:
        tracker, problem = self.tracker, self.tracker.problem
        X, F, feasible = tracker.true_members()
        row: dict[str, Any] = {"X": X, "F": F, "feasible": feasible, "detections": detections}
        row["spent"], self._spent = tracker.evaluations - self._spent, tracker.evaluations
        F = F[feasible]
        if front is not None:
            row |= {"rgd": rgd(F, front), "hvr": scores.hvr(problem, F, front)}
        elif problem.hv_reference is not None:
            row["hv"] = scores.hypervolume(problem, F, None)
        for name, value in row.items():
            if name not in self.columns:
                self.columns[name] = np.empty(
                    (self.changes, *np.shape(value)), np.result_type(value)
                )
            self.columns[name][self.finished] = value
        self.finished += 1

    def run(self) -> Run:
        tracker, times = self.tracker, np.arange(self.finished) / self.clock[1]
        columns: dict[str, Any] = {"rgd": None, "hvr": None}
        columns |= {name: values[: self.finished] for name, values in self.columns.items()}
        return Run(tracker.problem, tracker.algorithm, *self.clock, tracker.seed, times, **columns)
