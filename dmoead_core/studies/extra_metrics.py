"""More columns for a study: IGD+, the hypervolume, or a user's function of (F, front)."""

import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..tracking import scores
from ..tracking.scored_run import Run
from .store import CONDITIONS, DESCRIPTIONS, LABELS, MEASURES

BUILT_IN = {"igd+": scores.igd_plus, "hv": scores.hypervolume}
_TAKEN = {*LABELS, *MEASURES, *CONDITIONS, *DESCRIPTIONS, *BUILT_IN, "environments", "", "<lambda>"}
_FIELD_NAMES = {"igd": "rgd", "migd": "rgd", "mrgd": "rgd", "migd+": "igd+", "mhvr": "hvr"}
_FIELD_NAMES |= {"mhv": "hv", "hypervolume": "hv"}

Metrics = dict[str, Callable[..., Any] | None]  # by column; None for one that is built in


def our_name(heading: object) -> str:
    """Return what we call a column that others may head "Tau T", "MIGD" or "mean HV"."""
    name = re.sub(r"^mean_|_mean$", "", re.sub(r"[\s-]+", "_", str(heading).strip().casefold()))
    return _FIELD_NAMES.get(name, name)


def read_metrics(given: Any) -> Metrics:
    """Read a name, a list of names and functions, or a dict from a column's name to a function."""
    if not isinstance(given, Mapping):
        several = np.iterable(given) and not isinstance(given, str)
        items = list(given) if several else [] if given is None else [given]
        pairs = [(getattr(item, "__name__", item), item) for item in items]
    else:
        pairs = list(given.items())
    metrics: Metrics = {}
    for name, metric in pairs:
        if not callable(metric):
            # A near spelling, such as GD for rGD, is another score, so none is suggested.
            if (known := our_name(metric)) not in (*BUILT_IN, "rgd", "hvr"):
                raise ValueError(f"metrics: {metric!r} is not rgd, hvr, igd+, hv or a function")
            if our_name(name) != known:
                raise ValueError(f"metrics: the column of {known!r} cannot be called {name!r}")
            metrics |= {known: None} if known in BUILT_IN else {}
        elif not isinstance(name, str) or name.strip().casefold() in _TAKEN or name in metrics:
            raise ValueError(f"metrics: a function needs a name of its own, not {name!r}")
        else:
            metrics[name] = metric
    return metrics


def measure(run: Run, metrics: Metrics) -> dict[str, np.ndarray]:
    """Return a column for each metric, from the feasible members that end each environment."""
    columns = {name: np.empty(len(run.t)) for name in metrics}
    for k, t in enumerate(run.t.tolist() if metrics else []):
        front = run.problem.pareto_front(t) if run.problem.has_front else None
        for name, function in metrics.items():
            F = run.F[k][run.feasible[k]]
            if function is None:
                value = BUILT_IN[name](run.problem, F, front)
            else:
                value = function(F, None if front is None else front.copy())
            if not isinstance(np.asarray(value).tolist(), numbers.Real):
                raise TypeError(f"the metric {name!r} must return one number, not {value!r}")
            columns[name][k] = value
    return columns
