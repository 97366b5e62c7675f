"""A job of large neighbourhood search. It holds all that it needs, so it can run in any process."""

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
from bnp.solver.primal.lns_kinds import Kind
from bnp.solver.primal.neighbourhood import ReferenceSolution, closed_stations, related_blocks, repair
from bnp.tolerances import COST_TIE
from bnp.tuning import DEFAULT_TUNING, Tuning

TEMPERATURE_SPREAD = 0.7  # each attempt's temperature is the job's times 2 to a power of up to this, either way
CHOOSING_STEPS_AN_ENTRY = 40  # the work of choosing the blocks, for each entry of the reference solution
CHOOSING_CALLS = 100


class Job(NamedTuple):
    whole: Problem  # without graphs
    scale: CostScale
    schedule: Columns
    reference: ReferenceSolution
    temperature: float
    kind: Kind
    work: float
    seconds: float  # until the deadline
    seed: int
    tuning: Tuning = DEFAULT_TUNING
    without: frozenset[Component] = frozenset()


class Attempt(NamedTuple):
    """What became of one neighbourhood."""

    kind: Kind
    work: float
    gain: float
    removed: Columns
    added: Columns


def run_job(job: Job, budget: Budget | None = None) -> list[Attempt]:
    """Solve one neighbourhood after another, each on the schedule that the last one left."""
    budget = budget or Budget(deadline=time.monotonic() + job.seconds)
    context = Context(
        budget=budget,
        scale=job.scale,
        incumbent=Incumbent(job.whole),
        random=np.random.default_rng(job.seed),
        tuning=job.tuning,
        without=job.without,
    )
    schedule = job.schedule
    attempts: list[Attempt] = []
    with suppress(Stopped):
        while budget.work * (1 + 0.5 / max(len(attempts), 1)) < job.work:  # while half of another attempt would fit
            schedule, attempt = _attempt(job, schedule, context)
            attempts.append(attempt)
    return attempts


def _attempt(job: Job, schedule: Columns, context: Context) -> tuple[Columns, Attempt]:
    """Destroy and repair once. Returns the new schedule, which is no worse."""
    budget = context.budget
    random = context.random
    work_before = budget.work
    closed = closed_stations(job.whole, schedule, random)
    must_change = schedule.total(closed.astype(float)) > 0
    chosen = related_blocks(job.whole, schedule, job.reference, trips=job.kind.trips, seeds=must_change, random=random)
    budget.count(CHOOSING_STEPS_AN_ENTRY * len(job.reference.columns.rows), calls=CHOOSING_CALLS)
    old = schedule.select(chosen)
    others = schedule.select(~chosen)
    part = replace(job.whole.fixing(others), fixed=Columns.of(), sunk_cost=0.0)
    best = Incumbent(part)
    best.offer(old)
    temperature = job.temperature * 2 ** random.uniform(-TEMPERATURE_SPREAD, TEMPERATURE_SPREAD)
    with suppress(Stopped):  # what it has found by then is kept
        own_context = replace(context, incumbent=best)
        repair(part.closing(closed), old, job.reference, own_context, temperature=temperature, dive=job.kind.dive)
    new = best.columns or old
    attempt = Attempt(
        kind=job.kind,
        work=budget.work - work_before,
        gain=part.cost_with(old) - best.cost,
        removed=old.new_to(new),
        added=new.new_to(old),
    )
    return Columns.join(others, new), attempt


def applied(whole: Problem, schedule: Columns, attempts: list[Attempt]) -> Columns:
    """The schedule after those of the attempts' changes that still fit it and do not raise its cost."""
    for attempt in attempts:
        is_removed = np.isin(schedule.keys, attempt.removed.keys)
        if len(attempt.removed) and is_removed.sum() == len(attempt.removed):
            changed = Columns.join(schedule.select(~is_removed), attempt.added)
            if whole.has_room_for(changed) and whole.cost_with(changed) < whole.cost_with(schedule) + COST_TIE:
                schedule = changed
    return schedule
