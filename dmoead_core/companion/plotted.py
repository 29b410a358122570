"""A few numbers that stand for all that a figure draws, so that two figures can be compared.

Their pixels cannot be, since fonts and Matplotlib's versions differ. An artist whose `gid` is
"timed" shows a timing, and is left out.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PNG_KEY = "Plotted"
COLUMNS = ["words", "text", "height", "count", "sum", "signed sum"]


def summary(figure: Figure) -> list[list[float]]:
    """Return a row for the figure's own texts, and one for each panel, with these `COLUMNS`.

    A row holds a checksum of the words without their numbers and one with them, the mean height of
    what is drawn, how many numbers are drawn, and two sums of those.
    """
    legends = [word for legend in figure.legends for word in _legend_words(legend)]
    rows = [_row([*(text.get_text() for text in figure.texts), *legends], [])]
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return rows + [_row(_words(ax), _numbers(ax)) for ax in panels]


def _row(words: Iterable[str], data: Iterable[Any]) -> list[float]:
    text = "\n".join(words)
    checksums = [zlib.crc32(each.encode()) for each in (re.sub(r"[\d.,-]", "", text), text)]
    arrays: list[np.ndarray] = [np.ma.filled(np.ma.asarray(each, float), np.nan) for each in data]
    arrays = [np.where(np.isfinite(each), each, 0.0) for each in arrays]
    numbers = np.concatenate([[], *(each.ravel() for each in arrays)])
    heights = np.concatenate([[], *(a[:, -1] if a.ndim == 2 else a.ravel() for a in arrays)])
    weights = np.arange(len(numbers)) % 7 + 1  # so that the order counts, and below it the sign
    sums = np.abs(numbers).sum(), ((2 * np.abs(numbers) + numbers) * weights).sum()
    height = np.abs(heights).sum() / max(len(heights), 1)
    return [*checksums, *(float(f"{each:.12g}") for each in (height, len(numbers), *sums))]


def _drawn(artists: Iterable[Any]) -> list[Any]:
    return [each for each in artists if each.get_visible() and each.get_gid() != "timed"]


def _numbers(ax: Any) -> Iterator[Any]:
    from matplotlib.collections import PathCollection
    from matplotlib.patches import FancyArrowPatch

    for line in _drawn(ax.lines):
        yield np.transpose(line.get_data_3d()) if ax.name == "3d" else line.get_xydata()
    for marks in _drawn(ax.collections):
        if ax.name == "3d":  # the public offsets and paths are as projected
            yield np.transpose(getattr(marks, "_offsets3d", []))
        elif isinstance(marks, PathCollection):
            yield marks.get_offsets()
        else:
            yield from (path.vertices for path in marks.get_paths())
        if marks.get_array() is not None:
            yield np.ravel(marks.get_array())
    for patch in _drawn(ax.patches):
        if not isinstance(patch, FancyArrowPatch):  # its outline depends on the layout
            yield patch.get_patch_transform().transform(patch.get_path().vertices)
    for image in _drawn(ax.images):
        yield np.ravel(image.get_array())
    for text in _drawn(ax.texts):
        yield [getattr(text, "xy", text.get_position())]
    if not ax.get_autoscalex_on():
        yield ax.get_xlim()
    if not ax.get_autoscaley_on():
        yield ax.get_ylim()


def _words(ax: Any) -> Iterator[str]:
    from matplotlib.colors import to_hex
    from matplotlib.ticker import FixedLocator

    yield from (ax.get_title(place) for place in ("left", "center", "right"))
    yield from (text.get_text() for text in _drawn(ax.texts))
    yield from map(_look, _drawn(ax.lines))
    yield from (to_hex(patch.get_facecolor()) for patch in _drawn(ax.patches))
    yield from _legend_words(ax.get_legend()) if ax.get_legend() else ()
    for axis in ax.xaxis, ax.yaxis:
        yield from (axis.get_label_text(), axis.get_scale())
        if isinstance(axis.get_major_locator(), FixedLocator):  # others choose by the font
            yield from map(str, axis.get_major_formatter().format_ticks(axis.get_majorticklocs()))


def _legend_words(legend: Any) -> list[str]:
    return [*(text.get_text() for text in legend.get_texts()), *map(_look, legend.get_lines())]


def _look(line: Any) -> str:
    """Describe a line as a legend does. Its colour and marker tell the reader whose it is."""
    from matplotlib.colors import to_hex

    return f"{to_hex(line.get_color())} {line.get_marker()} {line.get_linestyle()}"


def read(png: Path) -> list[list[float]] | None:
    """Return the summary that `Experiment.save_figure` wrote into a picture."""
    from PIL import Image

    with Image.open(png) as image:
        return json.loads(image.info.get(PNG_KEY, "null"))
