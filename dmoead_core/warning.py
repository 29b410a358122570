"""Warnings that point at the user's line, however deep in the library they arise."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    """Give a RuntimeWarning that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
