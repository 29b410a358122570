"""A few numbers that stand for all that a figure plots, so that two figures can be compared.

Their pixels cannot be, since fonts and Matplotlib's versions differ.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PNG_KEY = "Plotted"


def summary(figure: Figure) -> list[float]:
    """Return how many numbers are plotted, two sums of them, and a checksum of the notes."""
    numbers = np.concatenate([[], *(np.ravel(data) for data in _data(figure))]).astype(float)
    numbers = numbers[np.isfinite(numbers)]
    weights = np.arange(len(numbers)) % 7 + 1  # so that the order counts too
    notes = "\n".join(text.get_text() for ax in figure.axes for text in ax.texts)
    sums = float(np.abs(numbers).sum()), float(np.abs(numbers) @ weights)
    return [len(numbers), *(float(f"{total:.12g}") for total in sums), zlib.crc32(notes.encode())]


def _data(figure: Figure) -> Iterator[Any]:
    for ax in figure.axes:
        for line in ax.lines:
            yield getattr(line, "get_data_3d", line.get_xydata)()
        for marks in ax.collections:  # in 3-D, the public offsets are as projected
            if hasattr(marks, "_offsets3d") or ax.name != "3d":
                yield getattr(marks, "_offsets3d", marks.get_offsets())
        for image in ax.images:
            yield image.get_array()


def read(png: Path) -> list[float] | None:
    """Return the summary that `Experiment.save_figure` wrote into a picture."""
    from PIL import Image

    with Image.open(png) as image:
        return json.loads(image.info.get(PNG_KEY, "null"))
