"""The exercises by name, and the `check` that ends each starter cell."""

import inspect
from collections.abc import Callable
from pathlib import Path

from . import part_checks, puzzle_checks
from .part_checks import Answer
from .stand_ins import PARTS
from .trial import WrongAnswerError

PACKAGE = Path(__file__).parents[2]
USE_DEF = "A lambda has no name, so write your answer with def."
PUZZLES = {"pair": "01", "threshold": "02", "restart": "04", "predict": "04", "jury": "06"}
CHECKS: dict[str, Callable[[Answer], str | None]] = {
    **{f"my_{name}": getattr(part_checks, name) for name in PARTS},
    **{f"my_{name}": getattr(puzzle_checks, name) for name in PUZZLES},
}
_HOMES = {name: lesson for name, (lesson, _) in PARTS.items()} | PUZZLES
LESSONS = {f"my_{name}": _HOMES[name] for name in sorted(_HOMES, key=_HOMES.__getitem__)}


def check(answer: Answer) -> None:
    """Print whether the answer to an exercise is right, and if not, why not.

    The function's name says which exercise it answers.

    Examples
    --------
    >>> def my_dominates(a, b):
    ...     return all(a <= b)
    >>> check(my_dominates)
    my_dominates is not right yet. A point does not dominate its equal: it must be better somewhere.
      Given     a = [2, 2]
                b = [2, 2]
      it gave   True
      and not   False
    """
    name = getattr(answer, "__name__", None)
    if is_ours(answer):
        print("That function is the core's. Give check one that you wrote.")
        return
    if name not in CHECKS:
        advice = f"Give check the function itself, under one of these names: {', '.join(CHECKS)}."
        print(USE_DEF if name == "<lambda>" else advice)
        return
    try:
        remark = CHECKS[name](answer)
    except WrongAnswerError as error:
        print(f"{name} is not right yet. {error}")
    else:
        print(f"{name} is right. {remark or 'Save the notebook, and lesson 07 will use it.'}")


def is_ours(answer: Answer) -> bool:
    """Tell whether a function's code is in this package, whatever name it was given."""
    function = inspect.unwrap(getattr(answer, "func", answer))  # `func` is that of a partial
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    return Path(file).is_relative_to(PACKAGE)
