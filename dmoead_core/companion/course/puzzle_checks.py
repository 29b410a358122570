"""What is asked in the other exercises. Each check returns what the answer achieves."""

from typing import Any

import numpy as np

from ...algorithms import DMOEADM
from ...algorithms.change import Change
from ...algorithms.decomposition import pbi
from ...checks import Floats
from ...metrics import rgd
from ...tracking.scored_run import track
from . import stand_ins
from .noise_trials import deltas
from .part_checks import Answer
from .trial import Trial, WrongAnswerError, failure, numbers, shown


def pair(answer: Answer) -> str:
    trial = Trial(answer)
    points = numbers(trial.got)
    if points is None or points.shape != (2, 2) or not (np.isfinite(points) & (points >= 0)).all():
        raise trial.wrong("Return two points, each of two finite numbers that are not negative.")
    if not stand_ins.dominates(*points):
        raise trial.wrong("The first must dominate the second: nowhere larger, somewhere smaller.")
    first, second = pbi(points, [0.5, 0.5], [0, 0], theta=5)
    values = f"PBI gives the first point {first:.3g} and the second {second:.3g}"
    if first <= second:
        raise trial.wrong(f"{values}, so it is not fooled. What does it punish?")
    return f"{values}."


def threshold(answer: Answer) -> str:
    for noise in 0.001, 0.003:
        trial = Trial(answer, noise=noise)
        value = numbers(trial.got)
        if value is None or value.shape:
            raise trial.wrong("Return a single number.")
        alarms = np.mean(deltas(noise, K=5, step=0, seed=1) > value)
        misses = np.mean(deltas(noise, K=5, step=0.1, seed=1) <= value)
        if not 0.002 <= alarms <= 0.025:  # 1%, give or take the error of two samples
            way = "low" if alarms > 0.01 else "high"
            raise trial.wrong(f"In fresh trials {alarms:.1%} are false alarms, so it is too {way}.")
    return f"In fresh trials at noise {noise}: {alarms:.1%} false alarms and {misses:.1%} misses."


def jury(answer: Answer) -> str:
    trial = Trial(answer)
    f1 = numbers(trial.got)
    if f1 is None or f1.ndim != 1 or not f1.size:
        raise trial.wrong("Return one list of numbers: the f1 of each reference point.")
    if f1.min() != 0 or f1.max() != 1:
        raise trial.wrong("The least f1 must be 0 and the largest 1, the two ends of the front.")
    front, *answers = (
        np.c_[f, 1 - f] for f in (f1, np.linspace(0, 1, 20), np.linspace(0.9, 1, 20))
    )
    whole, one_end = (rgd(points, front) for points in answers)
    scores = f"The whole front scores {whole:.3g}, and the one end {one_end:.3g}."
    if whole <= one_end:
        raise trial.wrong(f"{scores} Most residents must have a shorter walk to the one end.")
    return scores


def _responses(answer: Answer) -> list[dict[str, Any]]:
    """Run a response at six changes of a small FDA1; return what it met and left at each."""
    seen = []

    def watched(change: Change) -> None:
        before, offered, offer = change.X.copy(), [], change.offer

        def noted(rows: Any, X: Any) -> Any:
            offered.append(X)
            return offer(rows, X)

        vars(change)["offer"] = noted
        try:
            answer(change)
        except Exception as error:
            raise WrongAnswerError(f"{failure(error, answer)}\n  at a change of FDA1") from None
        seen.append({"before": before, "after": change.X.copy(), "offered": offered})

    track("FDA1", DMOEADM(response=watched), tau_t=20, n_t=5, changes=7, progress=False)
    return seen


def _beside_the_memory(answer: Answer, n_t: int) -> str:
    lines = [f"Mean rGD on FDA1 at tau_t=10, n_t={n_t}, in the first period and in the second:"]
    for name, response in ("yours", answer), ("the memory", None):
        run = track("FDA1", DMOEADM(response=response), 10, n_t, 8 * n_t, progress=False)
        first, second = np.asarray(run.rgd).reshape(2, -1).mean(axis=1)
        lines.append(f"  {name:11} {first:.3f}  {second:.3f}")
    return "\n".join(lines)


def restart(answer: Answer) -> str:
    first, second, *_ = _responses(answer)
    X: Floats = first["after"]
    where = "At the first change of FDA1,"
    if kept := np.sum((first["before"] == X).all(axis=1)):
        raise WrongAnswerError(
            f"{where} {kept} of the {len(X)} members stayed as they were. Replace them all, "
            "better or not."
        )
    # FDA1's x2 to x20 lie between -1 and 1, so a quarter of them belongs in each quarter.
    shares = np.histogram(X[:, 1:], bins=4, range=(-1, 1))[0] / X[:, 1:].size
    if len(np.unique(X, axis=0)) < len(X):
        raise WrongAnswerError(f"{where} some new members are equal. Draw a point for each row.")
    if abs(shares - 0.25).max() > 0.06:
        raise WrongAnswerError(
            f"{where} the four quarters of the range -1 to 1 got these shares of the new values: "
            f"{shown(shares.round(2))}. Draw evenly between change.lower and change.upper."
        )
    if np.array_equal(X, second["after"]):
        raise WrongAnswerError("Two changes of FDA1 got the very same points. Use change.rng.")
    return _beside_the_memory(answer, n_t=5)


def predict(answer: Answer) -> str:
    seen = _responses(answer)
    if not np.array_equal(seen[0]["before"], seen[0]["after"]):
        raise WrongAnswerError("At the first change of FDA1 members moved, but no drift is known.")
    for k in range(1, len(seen)):
        before, after = seen[k]["before"], seen[k]["after"]
        drift = before.mean(axis=0) - seen[k - 1]["before"].mean(axis=0)
        moved = (after != before).any(axis=1)
        where = f"At change {k + 1} of FDA1"
        backwards = np.clip(before - drift, -1, 1)[:, 1:]
        offers = [X for X in map(numbers, seen[k]["offered"]) if X is not None]
        whole = [np.clip(X, -1, 1)[:, 1:] for X in offers if X.shape == before.shape]
        if any(np.allclose(X, backwards) for X in whole):
            raise WrongAnswerError(
                f"{where} you offered points that lie against the drift. It is the centre now "
                "minus the centre at the last change, and is added to each member."
            )
        if k == 1 and not moved.any():
            raise WrongAnswerError(f"{where} no member moved. Offer each one plus the drift.")
        wanted = np.clip(before + drift, -1, 1)[moved, 1:]
        if not np.allclose(after[moved, 1:], wanted):
            step = np.mean((after - before)[moved, 1])
            raise WrongAnswerError(
                f"{where} the centre had drifted by {drift[1]:.3f} in x2, but you moved members "
                f"by {step:.3f}. The drift is the centre now minus the centre at the last change, "
                "both taken before you move anyone."
            )
    if moved.mean() > 0.5:
        raise WrongAnswerError(
            f"{where} the set turned back, so the prediction was wrong, yet most members moved. "
            "Use change.offer, which keeps a member that is better."
        )
    return _beside_the_memory(answer, n_t=10)
