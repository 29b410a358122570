"""Draw the frames of each lesson's main slider, so that it moves without a kernel."""

import contextlib
import html
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.figure import Figure
from traitlets.config import Config

from dmoead_core.companion import teaching
from dmoead_core.tracking.precompile import compile_kernels

MAX_GRID = 150  # frames; with more combinations than this, the sliders move one at a time
MAX_WORKERS = 4
Choices = dict[str, tuple[Iterable[Any], Any]]


def has_sliders(cell: nbformat.NotebookNode) -> bool:
    return cell.cell_type == "code" and "sliders(" in cell.source


def main_slider(cells: list[nbformat.NotebookNode]) -> int | None:
    """Return the place of the cell tagged `main-slider`, or else of the first with sliders."""
    tagged = [k for k, cell in enumerate(cells) if "main-slider" in cell.metadata.get("tags", [])]
    return next(iter(tagged or [k for k, cell in enumerate(cells) if has_sliders(cell)]), None)


def positions(sizes: list[int], start: list[int], paired: bool = False) -> list[tuple[int, ...]]:
    """Return the positions that get a frame. If `paired`, the first slider combines with each."""
    if math.prod(sizes) <= MAX_GRID:
        return list(itertools.product(*map(range, sizes)))
    if paired:
        return [(k, *rest) for k in range(sizes[0]) for rest in positions(sizes[1:], start[1:])]
    moves = [(k, stop) for k, size in enumerate(sizes) for stop in range(size)]
    return sorted({(*start[:k], stop, *start[k + 1 :]) for k, stop in moves})


def record_all(notebooks: list[Path], site: Path) -> dict[Path, str]:
    """Write the frames into the site, and return the HTML of each notebook's main slider."""
    lessons = [path for path in notebooks if main_slider(nbformat.read(path, 4).cells) is not None]
    if lessons:
        compile_kernels()
    # A new process for each lesson, so that none inherits another's style or names.
    workers = min(os.cpu_count() or 1, MAX_WORKERS)
    with ProcessPoolExecutor(workers, max_tasks_per_child=1) as pool:
        return dict(zip(lessons, pool.map(record, lessons, itertools.repeat(site)), strict=True))


def record(notebook: Path, site: Path) -> str:
    """Write the frames of one notebook, and return the HTML that shows them."""
    draw, choices = run_to_slider(notebook)
    values = {name: list(offered) for name, (offered, _) in choices.items()}
    start = [values[name].index(first) for name, (_, first) in choices.items()]
    folder = site / "_frames" / notebook.stem
    folder.mkdir(parents=True)
    frames, cells = {}, nbformat.read(notebook, 4).cells
    paired = "paired-sliders" in cells[main_slider(cells)].metadata.get("tags", [])
    for position in positions([len(offered) for offered in values.values()], start, paired):
        key = "-".join(map(str, position))
        chosen = {name: values[name][k] for name, k in zip(values, position, strict=True)}
        (folder / f"{key}.png").write_bytes(teaching.still(draw(**chosen)).data)
        frames[key] = f"../_frames/{notebook.stem}/{key}.png"
    return markup(values, start, frames, paired)


def run_to_slider(notebook: Path) -> tuple[Callable[..., Figure], Choices]:
    """Run a notebook as far as its main slider, and return what it hands to `sliders`."""
    cells = nbformat.read(notebook, 4).cells
    last = main_slider(cells)
    plt.switch_backend("agg")
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    with (
        contextlib.chdir(notebook.parent),
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch.object(teaching, "sliders") as sliders,
        mock.patch.object(plt, "show"),
    ):
        for k, cell in enumerate(cells):
            sliders.reset_mock()
            if cell.cell_type == "code" and "check" not in cell.metadata.get("tags", []):
                result = shell.run_cell(cell.source)
                if not result.success:
                    error = result.error_before_exec or result.error_in_exec
                    raise RuntimeError(f"{notebook.name} failed in cell {k}") from error
                plt.close("all")
            if k == last:
                break
    if not sliders.called:
        raise RuntimeError(f"cell {last} of {notebook.name} does not call `sliders`")
    (draw,), choices = sliders.call_args_list[0]
    return draw, choices


def markup(
    values: dict[str, list[Any]], start: list[int], frames: dict[str, str], paired: bool
) -> str:
    """Return the controls and the first frame, as `static/sliders.js` expects them."""
    rows = []
    for (name, offered), first in zip(values.items(), start, strict=True):
        labels = html.escape(json.dumps([str(value) for value in offered]))
        rows.append(
            f'<label><span>{name}</span><input type="range" min="0" max="{len(offered) - 1}" '
            f'value="{first}" data-labels="{labels}" autocomplete="off">'
            f"<output>{html.escape(str(offered[first]))}</output></label>"
        )
    if len(frames) < math.prod(map(len, values.values())):
        which = f"sliders other than {next(iter(values))}" if paired else "sliders"
        rows.append(f"<p>Here the {which} move one at a time. In JupyterLab they combine.</p>")
    picture = frames["-".join(map(str, start))]
    rows.append(f'<img src="{picture}" alt="The picture for the chosen {", ".join(values)}">')
    addresses = html.escape(json.dumps(frames))
    return f'<div class="sliders" data-frames="{addresses}">{"".join(rows)}</div>'
