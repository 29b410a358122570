"""Gather a student's answers from the saved lessons, for lesson 07 and for marking."""

import ast
import contextlib
import copy
import functools
import json
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import stand_ins
from .exercises import CHECKS
from .part_checks import Answer
from .stand_ins import PARTS
from .trial import WrongAnswerError


def my_parts(folder: str | Path = ".") -> SimpleNamespace:
    """Return each part of the algorithm: the student's if it passes its check, else a stand-in.

    Prints which is which. The lessons in `folder` are read as they were last saved.
    """
    parts: dict[str, Any] = {}
    for name, (number, stand_in) in PARTS.items():
        try:
            answer = saved_answer(Path(folder), number, f"my_{name}")
            CHECKS[f"my_{name}"](answer)  # as in its own lesson, beside the core's tchebycheff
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
    """Return a function of a saved lesson. Only the lines that it rests on are run."""
    # JupyterLab's copies have longer names than the original.
    paths = sorted(folder.glob(f"{number}_*.ipynb"), key=lambda path: len(path.name))
    cells = list(_cells(paths[0])) if paths else []
    homes = [k for k, cell in enumerate(cells) if any(name in _changes(line) for line in cell)]
    # What stands after the exercise counts only for names that nothing before it defines.
    lines = [line for cell in cells[: max(homes, default=-1) + 1] for line in cell]
    defined = {each for line in lines for each in _changes(line)}
    later = [line for cell in cells[max(homes, default=len(cells)) + 1 :] for line in cell]
    lines = [line for line in later if defined.isdisjoint(_changes(line))] + lines
    lines.sort(key=lambda line: not isinstance(line, ast.Import | ast.ImportFrom))
    modules = {each for line in lines if isinstance(line, ast.Import) for each in _changes(line)}

    needed, chosen = {name, "*"}, set[ast.stmt]()
    while more := [
        line
        for line in lines
        if line not in chosen
        and needed & (_changes(line) - (set() if isinstance(line, ast.Import) else modules))
    ]:
        chosen.update(more)
        needed |= {node.id for line in more for node in ast.walk(line) if type(node) is ast.Name}
    names: dict[str, Any] = {"__name__": "__main__"}
    waiting = [line for line in lines if line in chosen]
    for _ in range(2):  # a line may need one that the student ran first, but wrote further down
        waiting = [line for line in waiting if not _runs(line, paths[0].name, names)]
    if not callable(names.get(name)):
        raise WrongAnswerError(f"There is no {name} in a saved lesson {number} here.")
    return names[name]


def _runs(line: ast.stmt, file: str, names: dict[str, Any]) -> bool:
    with contextlib.suppress(Exception):  # an answer that needs it will fail its check
        exec(compile(ast.Module([line], []), file, "exec"), names)
        return True
    return False


def _cells(path: Path) -> Iterator[list[ast.stmt]]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # not a notebook
        for cell in json.loads(path.read_bytes())["cells"]:
            if cell["cell_type"] == "code":
                lines = "".join(cell["source"]).splitlines()
                python = "\n".join(line for line in lines if not line.startswith(("%", "!")))
                with contextlib.suppress(SyntaxError):
                    yield ast.parse(python).body


def _changes(node: ast.AST) -> set[str]:
    """Return the names that a statement defines, or whose objects it writes into."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {(node.asname or node.name).partition(".")[0]}
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):  # such as steps.append(1)
        return _root(node.value.func) if isinstance(node.value.func, ast.Attribute) else set()
    if isinstance(getattr(node, "ctx", None), ast.Store) and not hasattr(node, "elts"):
        return _root(node)
    if isinstance(node, ast.comprehension):
        return set()
    return {name for child in ast.iter_child_nodes(node) for name in _changes(child)}


def _root(node: ast.AST) -> set[str]:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return {node.id} if isinstance(node, ast.Name) else set()
