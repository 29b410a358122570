"""The numbered notebooks as a whole: run them all, or copy them out."""

from __future__ import annotations

import re
import shutil
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...checks import real_number, whole_number
from ...studies.study import MAX_JOBS
from ...studies.workers import count_cores
from ...tracking.precompile import compile_kernels
from .. import folders
from ..paper import RUNS
from ..parameters import require_writable
from . import report, verdict
from .gallery import CAPTIONS, write_index
from .notebook_runner import PATIENCE_MINUTES, NotebookError, execute, failed_sentences

FIRST_EXPERIMENT = 20  # those before it are lessons, which use one core each
ALWAYS_ALONE = ("20", "23")  # the first fills the store for the others, and the second is timed
LEFT_OUT = ("09", "26")  # a lecture, and the reader's own experiments: neither makes a result
LAST = "25"  # it finds its runs in the store, once notebook 24 has made most of them
OF_THE_PAPER = {name for name in CAPTIONS if re.match(r"(table|fig)\d", name)}
FOR_THE_PAPER = {CAPTIONS[name]["notebook"] for name in OF_THE_PAPER}
MADE_RUNS = "runs"  # beside the executed notebooks; it has a folder for each
SLOWEST_FIRST = ("24", "42", "40", "31", "41", "30")  # so that no core is left idle at the end


def find_notebooks(only: str | None = None) -> list[Path]:
    """The series in order, or those of it whose numbers are in the comma list `only`."""
    series = sorted(folders.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    if not series:
        raise FileNotFoundError(f"There are no numbered notebooks in {folders.NOTEBOOKS}")
    if only is None:
        return series
    numbers = sorted({notebook.name[:2] for notebook in series})
    wanted = [number.strip().zfill(2) if number.strip() else "" for number in only.split(",")]
    for number in wanted:
        if number not in numbers:
            raise ValueError(f"only: there is no notebook {number!r}, only {', '.join(numbers)}")
    return [notebook for notebook in series if notebook.name[:2] in wanted]


def reproduce(
    *,
    quick: bool = False,
    out: Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    only: str | None = None,
    patience: float = PATIENCE_MINUTES,
    paper: bool = False,
) -> bool:
    """Execute the series, index its tables and figures, and judge them against the shipped ones.

    Returns False if a result is different.

    Raises
    ------
    NotebookError
        If a notebook fails, or makes no progress for `patience` minutes. Nothing is started after
        notebook 20 has failed, since the others would make the same runs.
    """
    notebooks = [each for each in find_notebooks(only) if each.name[:2] not in LEFT_OUT]
    notebooks = [each for each in notebooks if not paper or each.name[:2] in FOR_THE_PAPER]
    if not notebooks:
        whose = "the paper" if paper else "a reproduction"
        raise ValueError(f"only: none of {only} makes a table or a figure of {whose}")
    jobs = count_cores() if jobs is None else whole_number("jobs", jobs, maximum=MAX_JOBS)
    if real_number("patience", patience) <= 0:
        raise ValueError(f"patience must be more than 0 minutes, got {patience:g}")
    if out is None:
        output = folders.workspace() / "output"
        out = output / "quick" if quick else folders.workspace() / "figures"
        copies, store = output / "executed" / ("quick" if quick else "full"), output / "store"
    else:
        out = out.expanduser().absolute()
        copies, store = out / "executed", out / "store"
    require_writable("out", out)
    require_writable("store", store)
    parameters: dict[str, Any] = {"out": str(out), "store": str(store), "extras": not paper}
    parameters["scheduler"] = scheduler or ""
    if not quick:  # without `runs`, a notebook makes only some, and takes the rest from the record
        parameters["runs"] = RUNS

    start = time.perf_counter()
    compile_kernels()
    print(
        f"Notebooks: {len(notebooks)}, with {'a few' if quick else 'all'} of their runs", flush=True
    )
    before = _stamps(out)
    ended = _execute_all(notebooks, copies, parameters, jobs, patience)
    written = {name for name, stamp in _stamps(out).items() if stamp != before.get(name)}
    index = write_index(out)
    print(_timed("total", time.perf_counter() - start))

    crashed = {each.stem: error for each, error in ended.items() if error}
    finished = {each.name[:2] for each, error in ended.items() if not error}
    names = [name for name, caption in CAPTIONS.items() if caption["notebook"] in finished]
    names = [name for name in names if not paper or name in OF_THE_PAPER]
    findings = verdict.judge_studies([copies / MADE_RUNS / number for number in sorted(finished)])
    findings += verdict.judge_files(out, names, written, quick)
    findings += [verdict.judge_data()] if findings else []
    sentences = [
        f"{each.stem}: {sentence}"
        for each in sorted(ended)
        for sentence in failed_sentences(copies / each.name)
    ]
    page = copies / "report.md"
    report.write(page, quick, findings, list(crashed), sentences)
    print(f"Tables and figures: {index}\nExecuted notebooks: {copies}\nReport: {page}")
    print(report.conclusion(findings, list(crashed), sentences), flush=True)
    if crashed:
        raise NotebookError("\n\n".join(crashed.values()))
    return all(each.verdict != verdict.DIFFERENT for each in findings)


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    """What changes when a file is written anew, so that an old one is never taken for a result."""
    stats = {file: (folder / file).stat() for file in verdict.result_files(folder)}
    return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}


def _execute_all(
    notebooks: list[Path], copies: Path, parameters: dict[str, Any], jobs: int, patience: float
) -> dict[Path, str]:
    """Return, for each notebook that was started, its failure or else ""."""
    ended: dict[Path, str] = {}
    running: dict[Path, str] = {}
    interrupted = threading.Event()
    layout = "{n}/{total} notebooks [{elapsed}] {desc}"
    with tqdm(total=len(notebooks), bar_format=layout, leave=False, disable=None) as bar:

        def say(line: str) -> None:
            with tqdm.external_write_mode():
                print(line, flush=True)

        def run(notebook: Path, cores: int) -> None:
            def show(status: str) -> None:
                if interrupted.is_set():
                    raise CancelledError
                running[notebook] = f"{notebook.name[:2]}: {status}" if status else ""
                bar.set_description_str("; ".join(filter(None, running.copy().values())))

            is_lesson = int(notebook.name[:2]) < FIRST_EXPERIMENT
            given = parameters | {"jobs": 1 if is_lesson else cores}
            made = copies / MADE_RUNS / notebook.name[:2]
            shutil.rmtree(made, ignore_errors=True)
            made.mkdir(parents=True)
            try:
                seconds = execute(notebook, copies / notebook.name, given, show, patience, made)
                line, ended[notebook] = _timed(notebook.stem, seconds), ""
            except NotebookError as error:
                line, ended[notebook] = f"{notebook.stem:<44}  FAILED", str(error)
            running.pop(notebook, None)
            say(line)
            bar.update()

        def run_side_by_side(*numbers: str) -> None:
            """Run, in this order, the wanted notebooks with these numbers that have not run."""
            waiting = [each for each in notebooks if each.name[:2] in numbers and each not in ended]
            group = sorted(waiting, key=lambda each: numbers.index(each.name[:2]))
            # A notebook often works on one core, so each gets more than its share of workers.
            cores = jobs if len(group) == 1 or jobs <= 2 else (jobs + 1) // 2
            pool = ThreadPoolExecutor(jobs)
            try:
                list(pool.map(lambda notebook: run(notebook, cores), group))
            except BaseException:  # such as Ctrl-C, which reaches this thread alone
                interrupted.set()
                raise
            finally:
                pool.shutdown(cancel_futures=True)

        store, timed = ALWAYS_ALONE
        run_side_by_side(store)
        if any(ended.values()):
            return ended
        run_side_by_side(timed)
        run_side_by_side(*sorted(FOR_THE_PAPER, reverse=True))
        if {each.name[:2] for each, error in ended.items() if not error} >= FOR_THE_PAPER:
            say(f"Tables 1 to 4 and Figs. 1 to 8 are ready in {parameters['out']}")
        run_side_by_side(*SLOWEST_FIRST, *sorted({each.name[:2] for each in notebooks} - {LAST}))
        run_side_by_side(LAST)
    return ended


def _timed(name: str, seconds: float) -> str:
    return f"{name:<44}{seconds:6.0f} s"
