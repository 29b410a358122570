"""Gather a student's answers from the saved lessons, for lesson 07."""

import _thread
import copy
import functools
import threading
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import stand_ins
from .part_checks import Answer
from .stand_ins import PARTS
from .trial import WrongAnswerError

_SECONDS = 60  # for a lesson to reach its check


def my_parts(folder: str | Path = ".") -> SimpleNamespace:
    """Return each part of the algorithm: the student's if it passes its check, else a stand-in.

    Prints which is which. The lessons in `folder` are read as they were last saved.
    """
    parts: dict[str, Any] = {}
    for name, (number, stand_in) in PARTS.items():
        try:
            answer = saved_answer(Path(folder).expanduser(), number, f"my_{name}")
            names = getattr(answer, "__globals__", {})
            if names.get("tchebycheff") is stand_ins.tchebycheff and name != "tchebycheff":
                names["tchebycheff"] = parts["tchebycheff"]
            parts[name], whose = _fitted(name, answer), "yours"
        except WrongAnswerError as error:
            parts[name], whose = stand_in, f"a stand-in. {str(error).splitlines()[0]}"
        print(f"{number} {name:15} {whose}")
    return SimpleNamespace(**parts)


def _fitted(name: str, answer: Answer) -> Answer:
    """A check lets an answer write into its arguments, and return lists. Other code would not."""

    def tchebycheff(F: Any, weights: Any, ideal: Any) -> Any:
        both = np.broadcast_arrays(F, weights)
        rows = (np.array(each, float).reshape(-1, each.shape[-1]) for each in both)
        return np.array(answer(*rows, np.array(ideal, float)), float).reshape(both[0].shape[:-1])

    def part(*arguments: Any) -> Any:
        result = answer(
            *(it.copy() if type(it) is np.ndarray else copy.copy(it) for it in arguments)
        )
        if name == "store":
            return [np.array(bunch, float) for bunch in result]
        if name in ("retrieve", "update"):
            return tuple(np.array(array, float) for array in result)
        return np.array(result, {"neighbourhoods": int, "dominates": bool}.get(name, float))[()]

    return functools.wraps(answer)(tchebycheff if name == "tchebycheff" else part)


def saved_answer(folder: Path, number: str, name: str) -> Answer:
    """Return a function that passes its check in a notebook of `folder`, or raise the reason."""
    from IPython import get_ipython  # slow to import, and `check` has no need of it

    from . import replay

    if isinstance(get_ipython(), replay.Shell):
        raise WrongAnswerError("A lesson that is being collected does not collect the others.")
    reason = f"There is no {name} in a saved lesson {number} here."
    attempts = []
    # JupyterLab's copies have longer names than the original.
    for path in sorted(folder.absolute().glob("*.ipynb"), key=lambda path: (len(path.name), path)):
        if name not in replay.exercises_in(replay.code_cells(path) or []):
            continue
        outcome, alarm = replay.Outcome(), threading.Timer(_SECONDS, _thread.interrupt_main)
        alarm.start()
        try:
            replay.replay_lesson(path, [name], outcome)
        except KeyboardInterrupt:
            if not alarm.finished.wait(0.5):  # it was the student who interrupted
                raise
        finally:
            alarm.cancel()
        too_slow = replay.WRONG, f"{path.name} ran for more than {_SECONDS} seconds."
        mark, reason = outcome.verdicts.get(name, too_slow)
        if mark == replay.RIGHT:
            outcome.namespace.clear()  # lines below the check may have changed a constant
            outcome.namespace.update(outcome.variables)
            return outcome.answer
        if mark != replay.NOT_DONE:
            attempts.append(reason)
    raise WrongAnswerError(attempts[0] if attempts else reason)
