"""Execute one notebook through papermill, with this very interpreter as its kernel."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import psutil

from ...tracking.progress import QUIET_VARIABLE
from .. import prose
from ..experiment import MADE_VARIABLE, PROGRESS_VARIABLE

POLL_SECONDS = 0.25
LOG_LINES_SHOWN = 15
KERNEL_STARTS = 3  # kernels that start side by side can choose the same port
PATIENCE_MINUTES = 20
STOP_SECONDS = 5
# This is `-m papermill`, less an optional checker of URLs that takes seconds to import.
_PAPERMILL = (
    "import sys; sys.modules['rfc3987_syntax'] = None; import papermill.cli as c; c.papermill()"
)
_CELL_BEGINS = re.compile(rb"^Executing Cell (\d+)-", re.MULTILINE)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


class NotebookError(RuntimeError):
    """A notebook did not run to its end."""


def declared_parameters(notebook: Path) -> set[str]:
    """The names that a notebook's ``parameters`` cell assigns."""
    from papermill import inspect_notebook

    return set(inspect_notebook(_literal(notebook)))


def _literal(path: Path) -> str:
    """papermill would take braces in a path for a template."""
    return re.sub(r"[{}]", r"\g<0>\g<0>", str(path.absolute()))


def execute(
    notebook: Path,
    copy: Path,
    parameters: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = lambda status: None,
    patience: float = PATIENCE_MINUTES,
    made: Path | None = None,
) -> float:
    """Execute `notebook` into `copy`, and return the seconds that it took.

    It gets those of the `parameters` that it declares. While it runs, `report` is called a few
    times a second with the progress of its latest study. If `report` raises, or neither a cell nor
    a run ends for `patience` minutes, the notebook is stopped with every process that it started.
    A reproduction gives the folder `made`, where the studies leave their runs to be judged. A check
    of the text that fails is then no error: see `failed_sentences`.

    Raises
    ------
    NotebookError
        With the cell that failed and its exception, or the cell that hung.
    """
    from ipykernel.kernelspec import write_kernel_spec

    declared = declared_parameters(notebook)
    given = {name: value for name, value in (parameters or {}).items() if name in declared}
    paths = _literal(notebook), _literal(copy)
    command = [sys.executable, "-c", _PAPERMILL, *paths, "--kernel=python3", "--no-progress-bar"]
    command += ["--no-request-save-on-cell-execute", f"--cwd={notebook.absolute().parent}"]
    command += ["--log-output", "--parameters_yaml", json.dumps(given, ensure_ascii=False)]
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.unlink(missing_ok=True)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Jupyter looks in JUPYTER_PATH first, so no kernel that the user registered is taken.
        extension = [f"--ext={prose.__name__}"] if made else []
        write_kernel_spec(Path(scratch, "kernels", "python3"), extra_arguments=extension)
        status, log = Path(scratch, "status"), Path(scratch, "log")
        status.touch()
        environment = {**os.environ, "JUPYTER_PATH": scratch, PROGRESS_VARIABLE: str(status)}
        environment |= {QUIET_VARIABLE: "1", prose.STRICT_VARIABLE: "" if made else "1"}
        environment[MADE_VARIABLE] = str(made or "")
        environment.pop("MPLBACKEND", None)  # it may name a backend that opens windows
        start = time.perf_counter()
        for _ in range(KERNEL_STARTS):
            with (
                log.open("wb") as sink,
                subprocess.Popen(
                    command, env=environment, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
                ) as process,
            ):
                try:
                    hung = _watch(process, status, log, report, patience)
                finally:
                    stop(process)
            cell = _latest_cell(log)
            if cell or not process.returncode:
                break
        last_lines = "\n".join(log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:])

    if not process.returncode:
        return time.perf_counter() - start
    if not cell:
        cause = f": its kernel did not start in {KERNEL_STARTS} tries.\n{last_lines}"
    elif hung:
        cause = (
            f": it seems to hang, as no cell and no run ended in {patience:g} minutes. If this "
            "machine is just slow, raise --patience. It was stopped in this cell:\n\n"
            + _sources(notebook, injected=bool(given))[cell - 1]
        )
    else:
        cause = _failed_cell(copy) or f":\n{last_lines}"
    raise NotebookError(f"{notebook.name} failed{_COLOUR_CODE.sub('', cause)}")


def failed_sentences(copy: Path) -> list[str]:
    """The sentences of an executed notebook whose checks failed."""
    cells = json.loads(copy.read_bytes())["cells"] if copy.is_file() else []
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    lines = "".join("".join(output.get("text", "")) for output in outputs).splitlines()
    notes = [line.removeprefix(prose.NOTE) for line in lines if line.startswith(prose.NOTE)]
    return list(dict.fromkeys(note.removeprefix("this no longer holds: ") for note in notes))


def _watch(
    process: subprocess.Popen[bytes],
    status: Path,
    log: Path,
    report: Callable[[str], None],
    patience: float,
) -> bool:
    """Wait until papermill ends or makes no more progress; return whether it hangs."""
    seen = None
    waited = 0.0  # not read from a clock, which may go on while a laptop sleeps
    while process.poll() is None:
        runs, cell = status.read_text(), _latest_cell(log)
        report(runs)
        if (runs, cell) != seen:
            seen, waited = (runs, cell), 0.0
        elif cell and waited > 60 * patience:  # papermill has its own limit on a kernel's start
            return True
        time.sleep(POLL_SECONDS)
        waited += POLL_SECONDS
    return False


def _latest_cell(log: Path) -> int:
    """The cell that papermill has come to, counted from 1; or 0 until its kernel has started."""
    return max(map(int, _CELL_BEGINS.findall(log.read_bytes())), default=0)


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a process, if it still runs, with all that it started."""
    if process.poll() is not None:
        return
    offspring = []
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        parent.suspend()  # so that it starts nothing after we have looked
        offspring = parent.children(recursive=True)
    process.kill()
    # SIGTERM comes first: joblib's janitor outlasts it, and removes what the workers shared.
    for end in psutil.Process.terminate, psutil.Process.kill:
        for member in offspring:
            with contextlib.suppress(psutil.NoSuchProcess):
                end(member)
        _, offspring = psutil.wait_procs(offspring, timeout=STOP_SECONDS)


def _sources(notebook: Path, injected: bool) -> list[str]:
    """The text of each cell, in the order in which papermill counts them."""
    sources = []
    for cell in json.loads(notebook.read_bytes())["cells"]:
        sources.append("".join(cell["source"]))
        if injected and "parameters" in cell["metadata"].get("tags", []):
            sources.append("# Parameters")
    return sources


def _failed_cell(copy: Path) -> str | None:
    cells = json.loads(copy.read_bytes())["cells"] if copy.is_file() else []
    for cell in reversed(cells):
        for output in cell.get("outputs", []):
            if output["output_type"] == "error":
                source = "".join(cell["source"])
                error = f"{output['ename']}: {output['evalue']}"
                return f" in cell [{cell['execution_count']}]:\n\n{source}\n\n{error}"
    return None
