"""A spell of neighbourhood search. It needs nothing but its job, so it can run in any process."""

from __future__ import annotations

import time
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
from bnp.solver.primal.neighbourhood import Guide, closed_stations, related_blocks, reschedule
from bnp.solver.primal.smooth_dive import BY_LINKS, CAREFUL, Pace
from bnp.tolerances import COST_TIE
from bnp.tuning import DEFAULT_TUNING, Tuning


class Kind(NamedTuple):
    trips: int
    pace: Pace | None  # of its dive; None for a plunge of the tree
    curiosity: float  # its odds of being drawn while it gains nothing


KINDS = (
    Kind(70, CAREFUL, 0.1),
    Kind(140, CAREFUL, 0.2),
    Kind(250, CAREFUL, 0.3),
    Kind(420, CAREFUL, 0.3),
    Kind(700, CAREFUL, 0.3),
    Kind(1200, CAREFUL, 0.3),
    Kind(250, BY_LINKS, 0.2),
    Kind(420, BY_LINKS, 0.2),
    Kind(700, BY_LINKS, 0.2),
    Kind(1200, BY_LINKS, 0.2),
    Kind(220, None, 1.0),
)


class Job(NamedTuple):
    whole: Problem  # without graphs
    scale: CostScale
    schedule: Columns
    guide: Guide
    heat: float  # the temperature of its masters
    kind: int  # an index into KINDS
    work: float
    seconds: float
    seed: int
    tuning: Tuning = DEFAULT_TUNING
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
    context = Context(budget, job.scale, Incumbent(job.whole), np.random.default_rng(job.seed), job.tuning, job.without)
    schedule, kind = job.schedule, KINDS[job.kind]
    attempts: list[Attempt] = []
    with suppress(Stopped):
        while budget.work * (1 + 0.5 / max(len(attempts), 1)) < job.work:  # until one more would mostly overrun
            before = budget.work
            closed = closed_stations(job.whole, schedule, context.random)
            evicted = schedule.total(closed.astype(float)) > 0
            chosen = related_blocks(job.whole, schedule, job.guide, kind.trips, evicted, context.random)
            budget.count(40 * len(job.guide.columns.rows), calls=100)  # for the choosing
            old, others = schedule.select(chosen), schedule.select(~chosen)
            part = replace(job.whole.fixing(others), fixed=Columns.of(), paid=0.0)
            best = Incumbent(part)
            best.offer(old)
            with suppress(Stopped):
                heat = job.heat * 2 ** context.random.uniform(-0.7, 0.7)
                reschedule(part.closing(closed), old, job.guide, heat, kind.pace, replace(context, incumbent=best))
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
            if whole.has_room_for(changed) and whole.cost_with(changed) < whole.cost_with(schedule) + COST_TIE:
                schedule = changed
    return schedule
