"""A spell of neighbourhood search. It needs nothing but its job, so it can run in any process."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.budget import Budget, Stopped
from bnp.network.columns import Columns
from bnp.settings import Component
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.primal.neighbourhood import Guide, closed_stations, recombine, related_blocks, reschedule


class Kind(NamedTuple):
    trips: int
    solve: Callable[[Problem, Columns, Guide, Context], None]  # offers what it finds to the context's incumbent
    curiosity: float  # its odds of being drawn while it gains nothing


KINDS = (
    Kind(70, reschedule, 0.1),
    Kind(140, reschedule, 0.3),
    Kind(280, reschedule, 0.4),
    Kind(560, reschedule, 0.5),
    Kind(1120, reschedule, 0.4),
    Kind(560, recombine, 0.15),
)


class Job(NamedTuple):
    whole: Problem  # without graphs
    scale: CostScale
    schedule: Columns
    guide: Guide
    kind: int  # an index into KINDS
    work: float
    seconds: float
    seed: int
    without: frozenset[Component] = frozenset()


class Attempt(NamedTuple):
    kind: int
    work: float
    gain: float
    removed: Columns
    added: Columns


def improve(job: Job, budget: Budget | None = None) -> list[Attempt]:
    """Solve one neighbourhood after another, each on the schedule that the last one left."""
    budget = budget or Budget(time.monotonic() + job.seconds)
    context = Context(budget, job.scale, Incumbent(job.whole), np.random.default_rng(job.seed), without=job.without)
    schedule, kind = job.schedule, KINDS[job.kind]
    attempts: list[Attempt] = []
    with suppress(Stopped):
        while budget.work * (1 + 0.5 / max(len(attempts), 1)) < job.work:  # until one more would mostly overrun
            before = budget.work
            closed = closed_stations(job.whole, schedule, context.random)
            chosen = related_blocks(job.whole, schedule, job.guide, kind.trips, context.random)
            chosen |= schedule.total(closed.astype(float)) > 0
            budget.spend(0.01 + len(job.guide.columns.rows) * (1e-7 + 5e-9 * int(chosen.sum())))  # for the choosing
            old, others = schedule.select(chosen), schedule.select(~chosen)
            part = replace(job.whole.fixing(others), fixed=Columns.of(), paid=0.0)
            best = Incumbent(part)
            best.offer(old)
            with suppress(Stopped):
                kind.solve(part.closing(closed), old, job.guide, replace(context, incumbent=best))
            new = best.columns or old
            gain, schedule = part.cost_with(old) - best.cost, Columns.join(others, new)
            attempts.append(Attempt(job.kind, budget.work - before, gain, old.new_to(new), new.new_to(old)))
    return attempts


def applied(whole: Problem, schedule: Columns, attempts: list[Attempt]) -> Columns:
    """The schedule after those of the attempts' changes that still fit it and do not make it dearer."""
    for attempt in attempts:
        gone = np.isin(schedule.keys, attempt.removed.keys)
        if len(attempt.removed) and gone.sum() == len(attempt.removed):
            changed = Columns.join(schedule.select(~gone), attempt.added)
            if whole.has_room_for(changed) and whole.cost_with(changed) < whole.cost_with(schedule) + 1e-7:
                schedule = changed
    return schedule
