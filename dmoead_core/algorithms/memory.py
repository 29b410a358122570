"""The subproblem-based bunchy memory: the paper's Algorithm 1."""

import numpy as np

from .. import checks
from .change import Change


def memory_sizes(
    size: int, n_var: int, n_obj: int, bunch_size: int | None, pool_size: int | None
) -> tuple[int, int]:
    """Return how many points a bunch and the pool hold. None stands for the paper's number."""
    pool_size = checks.whole_number("pool_size", size if pool_size is None else pool_size)
    if bunch_size is None:
        bunch_size = min(5 if n_obj == 2 else 15, size, pool_size)
    checks.within_memory("pool_size x n_var", pool_size * n_var)
    return checks.whole_number("bunch_size", bunch_size, maximum=size), pool_size


def bunchy_memory(
    change: Change, bunch_size: int | None = None, pool_size: int | None = None
) -> None:
    """Remember a bunch of the members, and bring back whichever remembered points now win.

    This is dMOEAD-M's response to a change, and one of your own may call it. The members have
    already been evaluated in the new environment (step 3.1). The sizes default to the paper's.
    """
    size, n_var = change.X.shape
    bunch_size, pool_size = memory_sizes(size, n_var, change.F.shape[1], bunch_size, pool_size)

    # Step 1, sample: the members of a few evenly spread subproblems.
    rows = change.representatives(bunch_size)
    bunch = change.X[rows]

    # Step 2, store: the pool is a queue of whole bunches, oldest first.
    pool = change.memory.get("pool", np.empty((0, *bunch.shape)))
    pool = np.concatenate([pool, bunch[None]])[-max(pool_size // bunch_size, 1) :]
    change.memory["pool"] = pool

    # Steps 2.2 to 3.3, retrieve: the j-th point of every bunch is evaluated and competes for
    # subproblem i_j. The winner is bs[j] if that beats the member, and else the member.
    change.offer(np.concatenate([rows] * len(pool)), pool.reshape(-1, bunch.shape[1]))
