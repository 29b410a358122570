"""Each thing that users call, at the usual size and at ten times it: a part of speed.py.

A case takes the size, sets up, and returns the call to time. A call that grows no faster than its
input takes at most about ten times as long.
"""

import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import dmoead_core as dm

Call = Callable[[], object]
Case = tuple[str, str, int, Callable[[int], Call]]  # the call, what grows, its usual size, set-up
FEW_MORE = itertools.cycle(range(9))  # so that a first step, like a user's, finds no weights cached


def differential(mating: Any) -> Any:
    a, b = mating.parents(2)
    return mating.mutate(mating.x + 0.5 * (a - b))


def weighted_sum(F: Any, weights: Any, z: Any) -> Any:
    return np.sum(weights * F, axis=-1)


def shake(change: Any) -> None:
    change.offer(np.arange(len(change.X)), change.rng.normal(change.X, 0.05))


class Jitter(dm.Algorithm):
    def evolve(self, population: Any) -> None:
        population.admit(population.rng.normal(population.X, 0.05))


def on_sphere(X: Any, t: float = 0.0) -> Any:
    """No two points dominate each other, which is the hardest case for a sort."""
    return (1 + X) / np.linalg.norm(1 + X, axis=-1, keepdims=True) + t


def points(count: int, columns: int) -> Any:
    return np.random.default_rng(count).random((count, columns))


def sphere(n_obj: int = 2, **options: Any) -> dm.Problem:
    return dm.Problem(on_sphere, [0] * n_obj, [3] * n_obj, **{"vectorized": True} | options)


def stepped(problem: Any, algorithm: Any, start: Any = None) -> dm.Tracker:
    tracker = dm.Tracker(problem, algorithm, start=start)
    tracker.step(0)
    return tracker


def first_step(n_obj: int, members: int, known: int = 0) -> Call:
    members += next(FEW_MORE)
    start = points(known, n_obj) if known else None
    return partial(stepped, sphere(n_obj), dm.DMOEADM(pop_size=members), start)


def steps(problem: Any, kind: Callable[..., dm.Algorithm], members: int) -> Call:
    tracker = stepped(problem, kind(pop_size=members))
    return lambda: [tracker.step(t) for t in (0, 0, 1, 1, 1)]


def tracking(folder: Path) -> Iterator[Case]:
    for m, usual in (2, 100), (3, 300), (10, 1000):
        yield f"first step, {m} objectives", "members", usual, partial(first_step, m)
    for m in 2, 4:
        yield f"start=, {m} objectives", "points", 1000, partial(first_step, m, 300)
        yield f"start=, {m} objectives", "both", 300, lambda k, m=m: first_step(m, k, k)
    for kind in dm.DMOEADM, dm.DMOEADMPlus, dm.DNSGA2:
        yield f"{kind.name}, 4 objectives", "members", 300, partial(steps, sphere(4), kind)
    for label, problem in {
        "a Python function": sphere(vectorized=False),
        "integer=": sphere(integer=[0]),
        "inequality=": sphere(inequality=lambda X, t: X[:, 0] - 1),
        "equality=": sphere(equality=lambda X, t: X.sum(axis=1) - 2),
    }.items():
        yield f"steps with {label}", "members", 100, partial(steps, problem, dm.DMOEADMPlus)
    variants = {"breed": differential, "decomposition": weighted_sum, "response": shake}
    for key, function in variants.items():
        variant = partial(dm.DMOEADM, **{key: function})
        yield f"steps with {key}=", "members", 100, partial(steps, "FDA1", variant)
    yield "steps of a class", "members", 100, partial(steps, "FDA1", Jitter)
    yield "steps of from_pymoo", "members", 100, partial(steps, "FDA1", pymoos_algorithm)

    def tracker(members: int) -> dm.Tracker:
        made = stepped(sphere(3), dm.DMOEADMPlus(pop_size=members))
        made.save(folder / "state.npz")
        made.step(0)
        return made

    for name in "best", "pick", "true_values":
        yield f"Tracker.{name}", "members", 300, lambda k, name=name: getattr(tracker(k), name)
    file = folder / "state.npz"
    yield "Tracker.save", "members", 300, lambda k: partial(tracker(k).save, file)
    yield "Tracker.load", "members", 300, lambda k: partial(tracker(k).load, file, sphere(3))
    yield "AskTell", "members", 100, lambda k: partial(ask_and_tell, k, 2)
    yield "AskTell", "variables", 10, lambda k: partial(ask_and_tell, 100, k)


def pymoos_algorithm(pop_size: int) -> dm.Algorithm:
    from pymoo.algorithms.moo.dnsga2 import DNSGA2

    return dm.from_pymoo(DNSGA2(pop_size=pop_size))


def ask_and_tell(members: int, n_var: int) -> None:
    search = dm.AskTell([0] * n_var, [1] * n_var, dm.DMOEADMPlus(pop_size=members))
    while search.generation < 3:
        search.tell(on_sphere(search.ask())[:, :2])


def scoring() -> Iterator[Case]:
    def score(function: Any, m: int, k: int) -> Call:
        front = on_sphere(points(1000, m), np.random.default_rng().random())  # new, so not cached
        return partial(function, front[0].min() + on_sphere(points(k, m)), front)

    for function, m in (dm.rgd, 3), (dm.hvr, 3), (dm.hvr, 5), (dm.hvr, 10):
        yield f"{function.__name__}, {m} objectives", "points", 300, partial(score, function, m)
    fda1 = dm.get_problem("FDA1")
    yield "evaluate", "points", 1000, lambda k: partial(fda1.evaluate, points(k, 20), 0.0)
    track = partial(dm.track, "FDA1", "dMOEAD-M", 2, 5, progress=False)
    yield "track", "environments", 100, lambda k: partial(track, k)
    yield "Run.to_frame", "environments", 100, lambda k: track(k).to_frame

    def plot(name: str, changes: int) -> Call:
        return partial(getattr(track(changes), name), ax=Figure().subplots())

    for name in "plot", "plot_front":
        yield f"Run.{name}", "environments", 100, partial(plot, name)


def studies(folder: Path) -> Iterator[Case]:
    def study(runs: int, out: str | Path) -> Call:
        options = {"changes": 5, "jobs": 1, "progress": False}
        return partial(dm.run_study, "FDA1", "dMOEAD-M", [(2, 5)], runs, out, **options)

    def stored(runs: int) -> Path:
        study(runs, folder / str(runs))()
        return folder / str(runs)

    yield "run_study", "runs", 30, lambda k: study(k, tempfile.mkdtemp(dir=folder))
    yield "run_study, all stored", "runs", 30, lambda k: study(k, stored(k))
    yield "load_results", "runs", 30, lambda k: partial(dm.load_results, stored(k))

    def table(problems: int = 8, algorithms: int = 4, runs: int = 30) -> pd.DataFrame:
        names = [[f"n{k}" for k in range(count)] for count in (problems, algorithms)]
        index = pd.MultiIndex.from_product([*names, range(runs)])
        rows = index.to_frame(index=False, name=["problem", "algorithm", "seed"])
        return rows.assign(tau_t=5, n_t=5, environments=100, rgd=points(len(rows), 1))

    for size, usual in ("problems", 8), ("algorithms", 4), ("runs", 30):
        yield "compare", size, usual, lambda k, size=size: partial(dm.compare, table(**{size: k}))
    yield "Comparison.to_latex", "problems", 8, lambda k: dm.compare(table(k)).to_latex


def processor_seconds(call: Call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def interfaces(repeats: int) -> None:
    """Print each call's processor time at both sizes, and the ratio."""
    print(
        f"\n{'Milliseconds of':<32}{'as these grow':<20}{'usual':>8}{'ten times':>11}{'ratio':>7}"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for label, size, usual, case in (
            *tracking(Path(scratch)),
            *scoring(),
            *studies(Path(scratch)),
        ):
            case(usual)()  # warms up
            rounds = [
                [1000 * processor_seconds(case(k)) for k in (usual, 10 * usual)]
                for _ in range(min(repeats, 3))
            ]
            small, large = map(statistics.median, zip(*rounds, strict=True))
            times = f"{small:8.1f}{large:11.1f}{large / max(small, 1e-3):7.1f}"
            print(f"  {label:<30}{f'{usual:,} {size}':<20}{times}", flush=True)
