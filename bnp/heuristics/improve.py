"""A spell of neighbourhood search. It needs nothing but its job, so it can run in any process."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bnp.heuristics.neighbourhood import Guide, related_blocks, reschedule
from bnp.network.columns import Columns
from bnp.search.budget import Budget, Stopped
from bnp.search.context import Context
from bnp.search.costs import CostScale
from bnp.search.incumbent import Incumbent
from bnp.search.problem import Problem
from pricing.compiled import Floats

SIZES = (70, 140, 280, 560, 1120)  # trips in a neighbourhood


class Job(NamedTuple):
    whole: Problem  # without graphs
    scale: CostScale
    schedule: Columns
    guide: Guide
    odds: Floats  # of each size
    usual_work: Floats  # of each size
    work: float
    seconds: float
    seed: int


class Attempt(NamedTuple):
    size: int  # an index into SIZES
    work: float
    gain: float
    removed: Columns
    added: Columns


def improve(job: Job, budget: Budget | None = None) -> list[Attempt]:
    """Solve one neighbourhood after another, each on the schedule that the last one left."""
    budget = budget or Budget(time.monotonic() + job.seconds)
    context = Context(budget, job.scale, Incumbent(job.whole), np.random.default_rng(job.seed))
    schedule, attempts = job.schedule, []
    with suppress(Stopped):
        while budget.work < job.work:
            odds = job.odds * (job.usual_work <= max(job.work - budget.work, job.usual_work[job.odds > 0].min()))
            size, before = int(context.random.choice(len(SIZES), p=odds / odds.sum())), budget.work
            chosen = related_blocks(job.whole, schedule, job.guide, SIZES[size], context.random)
            removed = added = Columns.of()
            cost = job.whole.cost_with(schedule)
            if (better := reschedule(job.whole, schedule, chosen, job.guide, context)) is not None:
                removed, added = schedule.select(chosen).new_to(better), better.new_to(schedule)
                schedule = Columns.join(schedule.select(~chosen), better)
            attempts.append(Attempt(size, budget.work - before, cost - job.whole.cost_with(schedule), removed, added))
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
