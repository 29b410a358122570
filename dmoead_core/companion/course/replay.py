"""Run a saved lesson from the top, as a kernel would, and record what its checks say."""

import ast
import atexit
import builtins
import contextlib
import functools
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
from .exercises import CHECKS, LESSONS, _is_ours
from .part_checks import Answer
from .trial import NOTHING, WrongAnswerError

RIGHT, WRONG, NOT_DONE, MISSING = "right", "wrong", "not done", "not found"
_DEFINES = r"\bdef\s+{0}\b|\b{0}\s*=(?!=)|\bimport\b.*\b{0}\b"
_CHECKS = r"\bcheck\s*\(\s*{0}\b"
_CHECKS_ANOTHER = r"\bcheck\s*\((?!\s*my_)"  # such as each function of a list


@dataclass
class _Outcome:
    verdicts: dict[str, tuple[str, str]] = field(default_factory=dict)  # a mark and its reason
    remarks: list[str] = field(default_factory=list)
    answers: dict[str, Answer] = field(default_factory=dict)


def _code_cells(path: Path) -> list[str] | None:
    """Return the text of a notebook's code cells, or None if the file is no notebook."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        with path.open("rb") as file:
            if b"{" not in file.read(64):  # it may be a long film
                return None
        cells = json.loads(path.read_bytes())["cells"]
        return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    return None


def _last(cells: list[str], pattern: str) -> int:
    """Return the place of the last cell that has `pattern` outside a comment, or else -1."""
    found = (k for k, cell in enumerate(cells) if re.search(pattern, re.sub("#.*", "", cell)))
    return max(found, default=-1)


def _exercises_in(cells: list[str]) -> dict[str, int]:
    """Return the exercises that the cells define or check, each with the last cell to do so."""
    places = {name: _last(cells, f"{_DEFINES}|{_CHECKS}".format(name)) for name in LESSONS}
    return {name: place for name, place in places.items() if place >= 0}


def _replay(
    path: Path, names: list[str], listen: Callable[[_Outcome], None] = lambda outcome: None
) -> _Outcome:
    """Judge the exercises `names` of a notebook. `listen` hears at once, as the next may hang."""
    cells, outcome = _code_cells(path) or [], _Outcome()
    ends = {name: end for name, end in _exercises_in(cells).items() if name in names}
    last_check = _last(cells, "|".join([_CHECKS_ANOTHER, *map(_CHECKS.format, ends)]))
    checks, judged_in, at_last_check = dict(CHECKS), {}, {}

    def recorded_check(name: str, answer: Answer) -> None:
        if name in names:
            outcome.verdicts[name], outcome.answers[name] = (
                _judge(checks[name], name, answer),
                answer,
            )
            judged_in[name] = place
            at_last_check["names"] = dict(shell.user_ns)
            listen(outcome)

    recorders = {name: functools.partial(recorded_check, name) for name in CHECKS}
    with _fresh_shell(path.parent) as shell, mock.patch.dict(CHECKS, recorders):
        for place, cell in enumerate(
            _without_drawings(cells[: max(last_check, *ends.values()) + 1])
        ):
            unjudged = [name for name in ends if name not in judged_in]
            if place > last_check and not unjudged:
                break
            if error := _run(shell, cell):
                outcome.remarks.append(f"Code cell {place + 1} stopped with {error}")
            # The call of `check` may be deleted, or stand below a line that failed.
            for name in (
                name for name in unjudged if ends[name] == place and name not in judged_in
            ):
                if name in shell.user_ns:
                    recorded_check(name, shell.user_ns[name])
                else:
                    cause = f"Its cell stopped with {error}" if error else f"{name} is not defined."
                    outcome.verdicts[name] = MISSING, cause
            listen(outcome)
        if at_last_check:  # later lines may have changed a constant or a helper of the answer
            shell.user_ns.clear()
            shell.user_ns.update(at_last_check["names"])
    for name in judged_in:
        if ends[name] > judged_in[name]:
            outcome.remarks.append(f"Code cell {ends[name] + 1} has a {name} that no check saw.")
    return outcome


def _judge(check: Callable[[Answer], str | None], name: str, answer: Answer) -> tuple[str, str]:
    if getattr(answer, "__name__", None) != name or _is_ours(answer):
        return WRONG, f"{name} must be a function of your own, defined under that name."
    try:
        return RIGHT, check(answer) or ""
    except WrongAnswerError as error:
        return NOT_DONE if str(error) == NOTHING else WRONG, str(error)
    except (Exception, SystemExit) as error:
        return WRONG, f"The check stopped with {type(error).__name__}: {error}"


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
    drawings = [cell for cell in cells if ours.get(_code(cell))]
    tables = [symtable.symtable(cell, "cell", "exec") for cell in drawings]
    drawn = {name.get_name() for table in tables for name in table.get_symbols() if name.is_local()}
    if any(drawn & _global_names(cell) for cell in cells if _code(cell) not in ours):
        return cells
    return ["" if cell in drawings else cell for cell in cells]


@functools.cache
def _our_cells() -> dict[str, bool]:
    """Return the code of each cell of our lessons, and whether it only draws or checks the text."""
    ours = {}
    for path in folders.NOTEBOOKS.glob("0[1-6]_*.ipynb"):
        with contextlib.suppress(ValueError):
            for cell in json.loads(path.read_bytes())["cells"]:
                text, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
                sets_up = "import check\n" in text
                if cell["cell_type"] == "code":
                    ours[_code(text)] = bool({"hide-input", "check"} & set(tags)) and not sets_up
    return ours


def _code(cell: str) -> str:
    """Return a cell without comments or layout, which differ between editions."""
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        return ast.dump(ast.parse(cell))
    return cell


def _global_names(cell: str) -> set[str]:
    try:
        tables = [symtable.symtable(cell, "cell", "exec")]
    except (SyntaxError, ValueError, RecursionError):  # with a magic, any word may be a name
        return set(re.findall(r"\w+", cell))
    for table in tables:
        tables += table.get_children()
    return {name.get_name() for table in tables for name in table.get_symbols() if name.is_global()}


class _Shell(InteractiveShell):
    """A shell with no screen."""

    def _ignore(self, *arguments: Any, **options: Any) -> tuple[None, str]:
        return None, "agg"  # what %matplotlib expects

    enable_gui = enable_matplotlib = showtraceback = showsyntaxerror = _ignore


@contextlib.contextmanager
def _fresh_shell(folder: Path) -> Iterator[InteractiveShell]:
    """Give a silent shell that works in `folder`, and then undo what lessons commonly change."""
    with contextlib.ExitStack() as stack:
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
        shell, figures = _Shell(scratch, config=config, display_page=True), plt.get_fignums()
        atexit.unregister(shell.atexit_operations)
        stack.callback(lambda: [plt.close(k) for k in plt.get_fignums() if k not in figures])
        # `display` and `get_ipython` must not find the kernel of lesson 07.
        stack.enter_context(mock.patch.object(InteractiveShell, "_instance", shell))
        yield shell
