"""Simpler responses to a change, to compare the memory with: `DMOEADM(response=function)`."""

import numpy as np

from ..algorithms.change import Change
from ..algorithms.sorting import random_order


def no_response(change: Change) -> None:
    """Carry on with the members as they are."""


def random_restart(change: Change) -> None:
    """Replace a fifth of the members with random points, as DNSGA-II does."""
    size, n_var = change.X.shape
    rows = random_order(change.rng, size)[: int(np.ceil(size / 5))]
    draws = change.rng.random((len(rows), n_var))
    change.replace(rows, change.lower + draws * (change.upper - change.lower))
