"""Make each run in a place where it gives what `track` gives in the calling program."""

import functools
import uuid
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from ..kernel_cache import notice
from . import workers
from .one_run import Outcome, Task, perform
from .users_code import Parcel


def perform_all(tasks: list[Task], jobs: int | None, scheduler: str | None) -> workers.Outcomes:
    """Yield the outcomes. Workers get a user's code once they have repeated a run made here."""
    away = [task for task in tasks if not task.own]
    pairs: dict[int, list[Task]] = defaultdict(list)  # of a problem and an algorithm
    for task in tasks:
        if task.own:
            pairs[id(task.code)].append(task)
    spread: Callable[[list[Task]], workers.Outcomes] | None = None
    if scheduler is not None:
        spread = functools.partial(workers.on_cluster, address=scheduler)
    elif len(tasks) > 1 and (cores := min(jobs or workers.count_cores(), len(tasks))) > 1:
        study = uuid.uuid4().hex if pairs else ""
        spread = functools.partial(workers.on_cores, jobs=cores, study=study)

    kept_here: list[tuple[list[Task], str]] = []  # with the cause
    untried = []
    for pair in pairs.values():
        try:
            untried.append((pair, Parcel(pair[0].code)))
        except Exception as error:
            kept_here.append((pair, f"it cannot be copied ({error})"))

    while untried:
        # Workers go first, so that code which crashes takes one of them down, and not the caller.
        firsts = [replace(pair[0], code=parcel) for pair, parcel in untried]
        theirs = {outcome.record: outcome for outcome in spread(firsts)} if spread else {}
        tried, untried = untried, []
        for copied, ((first, *rest), parcel) in zip(firsts, tried, strict=True):
            there = theirs.get(first.record)
            died = there and there.failure == workers.WORKER_DIED
            here = there if there and died else perform(copied)
            if here.failure and not died and (original := perform(first)).result:
                here = original
                kept_here.append((rest, "a copy of it fails"))
            elif here.failure:  # that shows nothing, so the next run is tried
                untried += [(rest, parcel)] if rest else []
            elif there and there.digest != here.digest:
                cause = there.failure.splitlines()[-1] if there.failure else "it gives other values"
                copies = [replace(task, code=parcel) for task in rest]
                kept_here.append((copies, f"in another process, {cause}"))
            else:
                away += [replace(task, code=parcel) for task in rest]
            yield here

    yield from spread(away) if spread else map(perform, away)
    for pair, cause in kept_here:
        if spread and pair and scheduler is None:
            notice(f"{pair[0].record.algorithm} on {pair[0].record.problem} uses one core: {cause}")
        refusal = f"it cannot be made on the cluster: {cause}. Leave out scheduler= to make it here"
        for task in pair:
            yield perform(task) if scheduler is None else Outcome(task.record, failure=refusal)
