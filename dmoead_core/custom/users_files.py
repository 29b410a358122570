"""Find a problem or an algorithm in a user's file, given as `my_file.py:name`."""

import inspect
import sys
import types
from pathlib import Path
from typing import Any

from ..algorithms import DMOEADM, Algorithm
from ..problems import DynamicProblem
from .pymoo_adapter import from_pymoo, is_pymoo
from .pymoo_algorithm import is_pymoo_algorithm


def split_problem(text: str, default: str = "problem") -> tuple[Path | None, str]:
    """Return the file, if there is one, and the name. A drive's colon is part of the file."""
    text = text.strip()
    if text.lower().endswith(".py"):
        return Path(text).expanduser(), default
    file, colon, name = text.rpartition(":")
    if not colon:
        return None, text
    if not file.lower().endswith(".py"):
        raise ValueError(f"{default} must be a built-in name, or FILE.py:NAME, not {text!r}")
    return Path(file).expanduser(), name.strip() or default


def load_problem(file: Path, name: str) -> DynamicProblem:
    """Import the file, and return its problem of this name."""
    return problem_in(import_file(file), file, name)


def import_file(file: Path) -> dict[str, Any]:
    """Run the file, which may import its neighbours, and return what it defines."""
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}")
    path = file.resolve()
    try:
        code = compile(path.read_bytes(), str(path), "exec")
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{file} must be valid Python, saved as UTF-8: {error}") from None
    module = types.ModuleType(path.stem if path.stem not in sys.modules else f"_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses, pickle and numba look it up there
    sys.path.insert(0, str(path.parent))
    exec(code, vars(module))
    return vars(module)


def problem_in(names: dict[str, Any], file: Path, name: str) -> DynamicProblem:
    """Return a file's problem of this name."""
    problems = [k for k, v in names.items() if isinstance(v, DynamicProblem) or is_pymoo(v)]
    if name not in problems:
        fault = f"{name} in {file} is not a problem" if name in names else f"{file} has no {name!r}"
        advice = f"Define {name} = dmoead_core.Problem(objectives, lower, upper)."
        raise ValueError(f"{fault}. {'It has: ' + ', '.join(problems) if problems else advice}")
    return from_pymoo(names[name]) if is_pymoo(names[name]) else names[name]


def algorithm_in(names: dict[str, Any], file: Path, name: str) -> Algorithm:
    """Return a file's algorithm of this name. A plain function is dMOEAD-M's response to change."""
    found = names.get(name)
    if isinstance(found, type) and issubclass(found, Algorithm):
        found = found()
    elif is_pymoo_algorithm(found):
        found = from_pymoo(found, name=name)
    elif callable(found) and not isinstance(found, type):
        try:
            inspect.signature(found).bind("change")
        except TypeError:
            raise ValueError(f"{name} in {file} must take one argument, the change") from None
        found = DMOEADM(response=found, name=name)
    if isinstance(found, Algorithm):
        return found
    fault = f"{name} in {file} is not an algorithm" if name in names else f"{file} has no {name!r}"
    raise ValueError(f"{fault}. Define a response, def {name}(change), or an Algorithm.")
