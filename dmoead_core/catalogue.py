"""The built-in problems and algorithms, by name. A new one takes one line here."""

import hashlib
import json
from typing import Any

import numpy as np

from .algorithms import DMOEADM, DNSGA2, DNSGA2CVM, ICADMO, Algorithm
from .algorithms.base import Detector, settings_of
from .algorithms.detection import THRESHOLD
from .algorithms.memory import bunchy_memory
from .beyond.auto_detection import AutoDetector
from .beyond.df import DF1, DF2, DF3, DF4, DF5, DF6, DF7, DF8, DF9
from .beyond.df_surfaces import DF10, DF11, DF12, DF13, DF14
from .beyond.dmoead_plus import DMOEADMPlus
from .beyond.responses import no_response, random_restart
from .checks import float_array, lookup, real_number
from .problems import (
    DMOP1,
    DMOP2,
    DMOP3,
    FDA1,
    FDA4,
    FDA5,
    Benchmark,
    DynamicProblem,
    FDA2new,
    FDA3mod,
)

_PAPER = (FDA1, FDA2new, FDA3mod, FDA4, FDA5, DMOP1, DMOP2, DMOP3)
_CEC_2018 = (DF1, DF2, DF3, DF4, DF5, DF6, DF7, DF8, DF9, DF10, DF11, DF12, DF13, DF14)
PROBLEMS: dict[str, type[Benchmark]] = {problem.name: problem for problem in _PAPER + _CEC_2018}
ALGORITHMS: dict[str, type[Algorithm]] = {
    algorithm.name: algorithm for algorithm in (DNSGA2, DNSGA2CVM, ICADMO, DMOEADM, DMOEADMPlus)
}


def get_problem(problem: str | DynamicProblem, **options: Any) -> DynamicProblem:
    """Return the problem of this name, in any letter case. A problem object passes through.

    Parameters
    ----------
    problem : str or problem
    **options
        `n_var`, the number of variables; `hv_reference`, the far corner of the hypervolume and of
        HVR; and for dMOP3 `seed`.

    Examples
    --------
    >>> get_problem("fda1", n_var=3).evaluate([[0.25, 0.0, 0.0]], t=0)
    array([[0.25, 0.5 ]])
    """
    if isinstance(problem, DynamicProblem):
        if options:
            raise TypeError(f"{', '.join(options)} can be given with a problem's name only")
        return problem
    if not isinstance(problem, str):
        raise TypeError(
            f"problem must be a name or a Problem, not {problem!r}; "
            "wrap a function as Problem(objectives, lower, upper), a pymoo problem with from_pymoo"
        )
    reference = options.pop("hv_reference", None)
    found = lookup("problem", problem, PROBLEMS)(**options)
    if reference is not None:
        corner = float_array("hv_reference", reference).ravel()
        if len(corner) not in (1, found.n_obj):
            raise ValueError(f"hv_reference must be {found.n_obj} numbers, not {reference!r}")
        found.hv_reference = tuple(real_number("hv_reference", each) for each in corner)
    return found


def get_algorithm(algorithm: str | Algorithm) -> Algorithm:
    """Return the algorithm of this name with its default settings. An object passes through.

    >>> get_algorithm("dmoead-m")
    DMOEADM()
    """
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        return algorithm()
    if not isinstance(algorithm, str):
        raise TypeError(
            f"algorithm must be one of {', '.join(ALGORITHMS)} or an Algorithm, not {algorithm!r}; "
            "wrap one of pymoo's with from_pymoo"
        )
    return lookup("algorithm", algorithm, ALGORITHMS)()


def algorithm_for(problem: DynamicProblem, algorithm: str | Algorithm | None) -> Algorithm:
    """Return the algorithm. None is dMOEAD-M on a built-in problem, and dMOEAD-M+ on any other."""
    if algorithm is None:
        algorithm = DMOEADM() if isinstance(problem, Benchmark) else DMOEADMPlus()
    return get_algorithm(algorithm)


def detector_for(problem: DynamicProblem, algorithm: Algorithm, pop_size: int) -> Detector:
    """Return the detector that the algorithm's `threshold` asks for on this problem."""
    threshold, size = algorithm.threshold, algorithm.detector_size or min(5, pop_size)
    if threshold is None:
        tests = [kind.detects_change for kind in ALGORITHMS.values()]
        own_test = type(algorithm).detects_change not in tests
        threshold = THRESHOLD if own_test or isinstance(problem, Benchmark) else "auto"
    if threshold == "auto":
        return AutoDetector(algorithm, size)
    return Detector(algorithm, size, threshold)


def built_in_digest(thing: object) -> str:
    """Return a digest of a problem's or algorithm's settings; "" if any of it is a user's code."""
    if type(thing) not in (*PROBLEMS.values(), *ALGORITHMS.values()):
        return ""
    settings = settings_of(thing) if isinstance(thing, Algorithm) else vars(thing)
    try:
        text = json.dumps([type(thing).__name__, settings], default=_plain, sort_keys=True)
    except (TypeError, ValueError):
        return ""
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(setting: Any) -> Any:
    if type(setting) is np.ndarray:
        return setting.tolist()
    if any(setting is each for each in (no_response, random_restart, bunchy_memory)):
        return setting.__name__
    raise TypeError
