"""A first schedule, in time linear in the number of trips: again and again, take the fullest block that is left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import no_duals, row_duals

BATCH_TRIPS = 400  # scheduled together; the trips of a batch's last, thin blocks move on to the next
COARSENESS = 0.1


def fullest_first(problem: Problem, context: Context) -> Problem:
    """What is left after fixing blocks greedily. Under tight limits some trips may stay open."""
    tables, trips = problem.tables, problem.trips
    ends = np.sort([tables.origin[trips], tables.destination[trips]], axis=0)
    waiting = trips[np.lexsort(ends[::-1])]  # a line's two directions side by side
    for batch in range(BATCH_TRIPS, len(waiting) + BATCH_TRIPS, BATCH_TRIPS):
        part = problem if len(waiting) <= BATCH_TRIPS else problem.closing(waiting[batch:]).built(context.budget)
        part = _fill(replace(part, fixed=Columns.of()), BATCH_TRIPS // 3 if batch < len(waiting) else 0, context)
        problem = problem.fixing(part.fixed)
    return problem


def _fill(problem: Problem, leave: int, context: Context) -> Problem:
    tables, duals, rules = problem.tables, no_duals(problem), problem.restrictions
    minutes = tables.arrival - tables.departure
    duals[: tables.trips] = (context.scale.dearest_block + 1) * (1 + minutes / minutes.mean())
    while len(problem.trips) > leave:
        best, lowest = None, 0.0
        for layer in np.flatnonzero(problem.fleet.room > 0).tolist():
            graph, prices = problem.graphs[layer], row_duals(problem, duals, layer)
            paths, _ = pricing.price(
                graph, prices, rules, below=lowest, coarseness=COARSENESS, tick=context.budget.tick
            )
            found = Columns.from_paths(layer, paths)
            if len(found) and problem.has_room_for(found):
                best, lowest = found, float(found.cost[0] - found.total(duals[: tables.rows])[0])
        if best is None:
            break
        problem = problem.fixing(best)
    return problem
