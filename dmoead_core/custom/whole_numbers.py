"""Variables that take whole values only.

The algorithms search a box that is half a step wider on each side, so that the end values get as
much room as the others. Each new point is then rounded, up or down by chance.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Floats


class WholeNumbers:
    """Rounds the `columns` of points that lie in `box`, the lower bounds over the upper."""

    def __init__(self, columns: Sequence[int], box: Floats, names: Sequence[str]) -> None:
        self.columns = list(columns)
        self.least, self.most = np.ceil(box[0, self.columns]), np.floor(box[1, self.columns])
        if (empty := self.least > self.most).any():
            i = self.columns[empty.argmax()]
            low, high = box[:, i]
            raise ValueError(f"integer: {names[i]!r} has no whole value from {low:g} to {high:g}")
        self.search_box = box.copy()
        self.search_box[:, self.columns] = self.least - 0.5, self.most + 0.5

    def nearest(self, X: Floats) -> Floats:
        """Return a copy of the points, with the nearest whole values."""
        X = X.copy()
        X[..., self.columns] = self._within(np.rint(X[..., self.columns]))
        return X

    def round_by_chance(self, X: Floats, rng: np.random.Generator) -> None:
        """Round in place. A whole value stays, and even a small step may become a step of one."""
        nearest = np.rint(X[:, self.columns])
        step = X[:, self.columns] - nearest
        # The chance is a half midway, and falls off slowly: it is still 0.1 for a step of 0.02.
        onward = rng.random(step.shape) < np.sqrt(abs(step) / 2)
        X[:, self.columns] = self._within(nearest + np.sign(step) * onward)

    def _within(self, values: Floats) -> Floats:
        return np.clip(values, self.least, self.most) + 0.0  # never -0.0
