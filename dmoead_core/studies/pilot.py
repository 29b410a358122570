"""Know a user's code by what it does: a pilot run of each algorithm in each cell of a study.

The pilot is made in the caller's process. Its digest is the key of those runs in the store, so code
that now behaves differently finds none. Workers get them only if they repeat the pilot bit for bit.
"""

from __future__ import annotations

import dataclasses
import functools
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from tqdm.auto import tqdm

from ..catalogue import built_in_digest
from .one_run import Outcome, Task, perform_pilot
from .store import BY_BEHAVIOUR, Record
from .users_code import pack
from .workers import WORKER_DIED, Spread


@dataclass
class Cell:
    """One algorithm's part of a cell, and what is known of how to make its runs.

    A cell is a problem at a setting. With four algorithms it has four of these, and four pilots.
    """

    task: Task  # as made in this process; its record holds the cell's key
    sent: Task | None = None  # as made by a worker, if one can be trusted with it
    why_not_sent: str = ""
    pilot: Outcome | None = None
    metric_digests: dict[str, str] = dataclasses.field(default_factory=dict)  # of a user's metrics
    shares_disk: bool = False  # whether the workers see this process's files

    def record(self, seed: int) -> Record:
        """Name one of the cell's runs."""
        return dataclasses.replace(self.task.record, seed=seed)

    def set_key(self, problem: str, run: str) -> None:
        """File the runs under these digests. With the labels, no cell stands in for another."""
        record = self.task.record
        self.metric_digests = {name: run for name, own in self.task.code[2].items() if own}
        if all(map(built_in_digest, self.task.code[:2])):
            return  # only its metrics are a user's
        record = dataclasses.replace(
            record,
            problem_digest=record.problem_digest or BY_BEHAVIOUR + problem,
            algorithm_digest=f"{BY_BEHAVIOUR}{run} of {record.pair} {record.algorithm_digest}",
        )
        self.task = dataclasses.replace(self.task, record=record)

    def packed(self, with_modules: bool = False) -> Task | None:
        """Return the task in a form that can travel, if it has one."""
        files_by_name = self.shares_disk and not with_modules
        try:
            code = pack(self.task.code, with_modules, files_by_name)
            return dataclasses.replace(self.task, code=code)
        except Exception as error:
            self.why_not_sent = self.why_not_sent or f"it cannot be pickled ({error})"
            return None


def run_pilots(
    cells: list[Cell], spread: Spread | None, is_stored: Callable[[Cell], bool], progress: bool
) -> None:
    """Give each cell its key, and find out whether workers may make its runs."""
    # Workers go first, so that code which crashes takes one of them down, and not the caller.
    trials = _try_on_workers(cells, spread, with_modules=False) if spread else {}
    for cell in tqdm(cells, "pilots", unit="run", delay=1, leave=False, disable=not progress):
        if cell.why_not_sent != WORKER_DIED:
            cell.pilot = perform_pilot(cell.task)
            if cell.pilot.failure:  # the fault may be the copy's
                cell.task = dataclasses.replace(cell.task, copied=False)
                cell.pilot = perform_pilot(cell.task)
            assert cell.pilot.behaviour  # only a worker can lack one
            problem, run, metrics = cell.pilot.behaviour
            cell.set_key(problem, uuid.uuid4().hex if cell.pilot.failure else run)
            cell.metric_digests |= dict(metrics)

    cells = [cell for cell in cells if cell.pilot and not is_stored(cell)]
    if spread:
        cells = _not_repeated(cells, trials)
        cells = _not_repeated(cells, _try_on_workers(cells, spread, with_modules=True))
    for cell in cells:
        assert cell.pilot
        if perform_pilot(cell.task).behaviour != cell.pilot.behaviour:
            cell.set_key("", uuid.uuid4().hex)
            cell.why_not_sent = "one seed does not give the same run twice"
            warnings.warn(
                f"{cell.task.record.pair}: one seed does not give the same run twice, so these "
                "runs cannot be replayed or reused. Something that cannot be copied carries over "
                "from run to run, or draws from a generator that has no seed.",
                stacklevel=4,
            )


_Trials = dict[int, tuple[Task, Outcome]]  # by the cell's id


def _try_on_workers(cells: list[Cell], spread: Spread, with_modules: bool) -> _Trials:
    """Have a worker make each pilot twice: its later runs must not depend on its earlier ones."""
    packed = {
        cell.task.record: (cell, task) for cell in cells if (task := cell.packed(with_modules))
    }
    trials = {}
    twice = functools.partial(perform_pilot, times=2)
    for outcome in spread(twice, [task for _, task in packed.values()]):
        cell, task = packed[outcome.record]
        trials[id(cell)] = task, outcome
        cause = outcome.failure.splitlines()[-1] if outcome.failure else "it gives other values"
        if outcome.failure == WORKER_DIED:
            cell.why_not_sent = WORKER_DIED
        cell.why_not_sent = cell.why_not_sent or f"in another process, {cause}"
    return trials


def _not_repeated(cells: list[Cell], trials: _Trials) -> list[Cell]:
    """Let workers have the cells whose pilot they repeated; return the others."""
    for cell in cells:
        task, outcome = trials.get(id(cell), (None, None))
        if outcome and cell.pilot and outcome.behaviour == cell.pilot.behaviour:
            cell.sent = task
    return [cell for cell in cells if cell.sent is None]
