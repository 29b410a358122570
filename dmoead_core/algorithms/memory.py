"""The subproblem-based bunchy memory: the paper's Algorithm 1."""

import numpy as np

from .change import Change


def bunchy_memory(change: Change, bunch_size: int, pool_size: int) -> None:
    """Remember a bunch of the members, and bring back whichever remembered points now win.

    The members have already been evaluated in the new environment (step 3.1).
    """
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
