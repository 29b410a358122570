"""Run a saved lesson from the top, as a kernel would, and record what its checks say."""

import ast
import atexit
import builtins
import contextlib
import functools
import itertools
import json
import math
import os
import random
import re
import symtable
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from .. import folders
from .exercises import CHECKS, LESSONS, USE_DEF, is_ours
from .part_checks import Answer
from .trial import NOTHING, WrongAnswerError

RIGHT, WRONG, NOT_DONE, MISSING = "right", "wrong", "not done", "not found"
_DEFINES = r"\bdef\s+{0}\b|\b{0}\s*=(?!=)|\bimport\b.*\b{0}\b"
_CHECKS = r"\bcheck\s*\(\s*{0}\b"
_CHECKS_ANOTHER = r"\bcheck\s*[(,](?!\s*my_)"  # such as each function of a list
_IMPORT = re.compile(r"^(?=import |from )", re.MULTILINE)


@dataclass
class Outcome:
    verdicts: dict[str, tuple[str, str]] = field(default_factory=dict)  # a mark and its reason
    remarks: list[str] = field(default_factory=list)
    answer: Any = None  # the one that was judged last
    variables: dict[str, Any] = field(default_factory=dict)  # the lesson's, as they were then
    namespace: dict[str, Any] = field(default_factory=dict)  # where that answer looks them up


def code_cells(path: Path) -> list[str] | None:
    """Return the text of a notebook's code cells, or None if the file is no notebook."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        with path.open("rb") as file:
            if b"{" not in file.read(64):  # it may be a long film
                return None
        cells = json.loads(path.read_bytes())["cells"]
        return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    return None


def _without_comments(cell: str) -> str:
    return re.sub("#.*", "", cell).strip()


def _last(cells: list[str], pattern: str) -> int:
    """Return the place of the last cell whose code has `pattern`, or else -1."""
    found = (k for k, cell in enumerate(cells) if re.search(pattern, _without_comments(cell)))
    return max(found, default=-1)


def exercises_in(cells: list[str]) -> dict[str, int]:
    """Return the exercises that the cells define or check, each with the last cell to do so."""
    places = {name: _last(cells, f"{_DEFINES}|{_CHECKS}".format(name)) for name in LESSONS}
    return {name: place for name, place in places.items() if place >= 0}


def replay_lesson(
    path: Path, names: list[str], outcome: Outcome, report: Callable[[], None] = lambda: None
) -> None:
    """Judge the exercises `names` into `outcome`, and `report` at once, as the next may hang."""
    cells = _without_drawings(code_cells(path) or [])
    ends = {name: end for name, end in exercises_in(cells).items() if name in names}
    last_check = _last(cells, "|".join([_CHECKS_ANOTHER, *map(_CHECKS.format, ends)]))
    checks = dict(CHECKS)
    judged_in: dict[str, int] = {}  # the cell of each exercise's latest verdict

    def record(name: str, answer: Answer) -> None:
        if name in names:
            outcome.verdicts[name] = _judge(checks[name], name, answer)
            outcome.answer, outcome.variables = answer, dict(shell.user_ns)
            judged_in[name] = place
            report()

    recorders = {name: functools.partial(record, name) for name in CHECKS}
    with _fresh_shell(path.parent) as shell, mock.patch.dict(CHECKS, recorders):
        outcome.namespace = shell.user_ns
        for place, cell in enumerate(cells):
            if place > last_check and all(name in outcome.verdicts for name in ends):
                break
            errors = [_run(shell, piece) for piece in _pieces(shell, cell)]
            if error := next(filter(None, errors), None):
                outcome.remarks.append(f"Code cell {place + 1} raised {error}")
            for name, end in ends.items():
                if end != place or name in judged_in:
                    continue
                # The call of `check` was deleted, or stands below a line that failed.
                if name in shell.user_ns:
                    record(name, shell.user_ns[name])
                else:
                    cause = f"Its cell stopped with {error}" if error else f"{name} is not defined."
                    outcome.verdicts[name] = MISSING, cause
            report()
    for name, end in ends.items():
        if end > judged_in.get(name, end):
            advice = f" {USE_DEF}" if re.search(rf"{name}\s*=\s*lambda", cells[end]) else ""
            outcome.remarks.append(f"Code cell {end + 1} has a {name} that no check saw.{advice}")


def _judge(check: Callable[[Answer], str | None], name: str, answer: Answer) -> tuple[str, str]:
    if (called := getattr(answer, "__name__", None)) == "<lambda>":
        return WRONG, USE_DEF
    if called != name or is_ours(answer):
        return WRONG, f"{name} must be a function of your own, defined under that name."
    try:
        return RIGHT, check(answer) or ""
    except WrongAnswerError as error:
        return NOT_DONE if str(error) == NOTHING else WRONG, str(error)
    except (Exception, SystemExit) as error:
        return WRONG, f"The check stopped with {type(error).__name__}: {error}"


def _pieces(shell: InteractiveShell, cell: str) -> list[str]:
    """Split a cell that imports into statements, since one may work only where it was written."""
    if not _IMPORT.search(cell):
        return [cell]
    try:
        code = shell.transform_cell(cell)
        nodes = [node for node in ast.parse(code).body if not node.col_offset]
    except Exception:  # it is no Python, but its imports are
        return _IMPORT.split(cell)
    starts = [(getattr(node, "decorator_list", []) or [node])[0].lineno - 1 for node in nodes]
    return ["\n".join(code.split("\n")[a:b]) for a, b in itertools.pairwise([*starts, None])]


def _run(shell: InteractiveShell, cell: str) -> str | None:
    """Run a cell, and return its error in words."""
    result = shell.run_cell(cell, store_history=True)
    error = result.error_before_exec or result.error_in_exec
    if isinstance(error, KeyboardInterrupt):
        raise error
    return None if error is None else f"{type(error).__name__}: {error}"


def _without_drawings(cells: list[str]) -> list[str]:
    """Blank our drawing cells, which are slow, unless the student's cells share a name with one."""
    ours = _our_cells()
    drawings = [cell for cell in cells if ours.get(_without_comments(cell))]
    tables = [symtable.symtable(cell, "cell", "exec") for cell in drawings]
    drawn = {name.get_name() for table in tables for name in table.get_symbols() if name.is_local()}
    own = [cell for cell in cells if _without_comments(cell) not in ours]
    if any(drawn & _global_names(cell) for cell in own):
        return cells
    return ["" if cell in drawings else cell for cell in cells]


@functools.cache
def _our_cells() -> dict[str, bool]:
    """Return the code of each cell of our lessons, and whether it only draws or checks the text."""
    ours = {}
    for path in folders.NOTEBOOKS.glob("0[1-6]_*.ipynb"):
        with contextlib.suppress(ValueError):  # in a clone, a student may have damaged it
            for cell in json.loads(path.read_bytes())["cells"]:
                code = _without_comments("".join(cell["source"]))
                folded = {"hide-input", "check"} & set(cell["metadata"].get("tags", []))
                ours[code] = bool(folded) and "import check\n" not in code
    return ours


def _global_names(cell: str) -> set[str]:
    try:
        tables = [symtable.symtable(cell, "cell", "exec")]
    except (SyntaxError, ValueError, RecursionError):  # with a magic, any word may be a name
        return set(re.findall(r"\w+", cell))
    for table in tables:
        tables += table.get_children()
    return {name.get_name() for table in tables for name in table.get_symbols() if name.is_global()}


class Shell(InteractiveShell):
    """A shell with no screen."""

    def _ignore(self, *arguments: Any, **options: Any) -> tuple[None, str]:
        return None, "agg"  # what %matplotlib expects

    enable_gui = enable_matplotlib = showtraceback = showsyntaxerror = _ignore


@contextlib.contextmanager
def _fresh_shell(folder: Path) -> Iterator[InteractiveShell]:
    """Give a silent shell that works in `folder`, and then undo what lessons commonly change."""
    plt.switch_backend(plt.get_backend())  # on loading, it ties itself to the shell of that moment
    with contextlib.ExitStack() as stack:
        stack.callback(plt.switch_backend, plt.get_backend())
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        nowhere = stack.enter_context(Path(os.devnull).open("w", encoding="utf-8", errors="ignore"))
        for change in (
            contextlib.chdir(folder),
            contextlib.redirect_stdout(nowhere),
            contextlib.redirect_stderr(nowhere),
            warnings.catch_warnings(action="ignore"),
            np.errstate(**np.geterr()),
            plt.rc_context(),
            mock.patch.dict(os.environ, PIP_NO_INDEX="1", PIP_DRY_RUN="1"),  # %pip installs nothing
            mock.patch.object(sys, "path", ["", *sys.path]),
            mock.patch.object(builtins, "input", side_effect=EOFError("nobody is there to type")),
            mock.patch.object(folders, "workspace", return_value=Path(scratch)),
        ):
            stack.enter_context(change)
        for module in builtins, math, random, np, np.linalg, np.random, plt:  # np.random.seed = 0
            public = {name: value for name, value in vars(module).items() if name[0] != "_"}
            stack.callback(vars(module).update, public)
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        config = Config(HistoryManager={"enabled": False})
        shell = Shell(scratch, config=config, display_page=True)
        atexit.unregister(shell.atexit_operations)
        for magic in "autosave", "clear":  # only a kernel has these
            shell.register_magic_function(lambda line: None, magic_name=magic)
        stack.callback(_close_figures, keep=plt.get_fignums())
        # `display` and `get_ipython` must not find the kernel of lesson 07.
        stack.enter_context(mock.patch.object(InteractiveShell, "_instance", shell))
        yield shell


def _close_figures(keep: list[int]) -> None:
    for number in set(plt.get_fignums()) - set(keep):
        plt.close(number)
