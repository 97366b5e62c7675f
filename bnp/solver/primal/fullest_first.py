"""A first schedule, in time linear in the number of trips: again and again, take the fullest block that is left."""

from __future__ import annotations

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem

BATCH_TRIPS = 400  # scheduled together; the trips of a batch's last, thin blocks move on to the next
RESOLUTION = pricing.Resolution(10, 4)
TRIES = 3  # a block may itself use a slot twice


def fullest_first(problem: Problem, context: Context) -> Problem:
    """What is left after fixing blocks greedily. Under tight limits some trips may stay open."""
    tables, trips = problem.tables, problem.trips
    ends = np.sort([tables.origin[trips], tables.destination[trips]], axis=0)
    waiting = trips[np.lexsort(ends[::-1])]  # a line's two directions side by side
    for batch in range(BATCH_TRIPS, len(waiting) + BATCH_TRIPS, BATCH_TRIPS):
        part = problem if len(waiting) <= BATCH_TRIPS else problem.closing(waiting[batch:]).built(context.budget)
        blocks = _fill(part, BATCH_TRIPS // 3 if batch < len(waiting) else 0, context)
        problem = problem.fixing(blocks)
    return problem


def _fill(problem: Problem, leave: int, context: Context) -> Columns:
    """A layer's best block only gets worse as others are fixed, so only the layer that was best is priced again."""
    tables, before = problem.tables, len(problem.fixed)
    minutes = tables.arrival - tables.departure
    rewards = np.zeros(tables.rows)
    rewards[: tables.trips] = (context.scale.dearest_block + 1) * (1 + minutes / minutes.mean())
    promise = np.full(len(problem.graphs), -np.inf)
    blocks: dict[int, Columns] = {}
    while len(problem.trips) > leave and promise.min(initial=0) < 0:
        layer = int(promise.argmin())
        if layer in blocks and problem.has_room_for(blocks[layer]):
            problem = problem.fixing(blocks.pop(layer))
        else:
            blocks[layer], promise[layer] = _fullest(problem, layer, rewards, context)
    return problem.fixed.select(np.arange(before, len(problem.fixed)))


def _fullest(problem: Problem, layer: int, rewards: pricing.compiled.Floats, context: Context) -> tuple[Columns, float]:
    tables, graph, purchases = problem.tables, problem.graphs[layer], problem.purchases
    duals, unbuilt = np.where(problem.closed_rows(layer), -np.inf, rewards), purchases.open_stations(problem.capacity)
    share = np.minimum(purchases.price[unbuilt], context.scale.dearest_block) / 2  # so that a stop never bars a trip
    duals[tables.trips + purchases.built_station[unbuilt]] = -share
    for _ in range(TRIES if problem.fleet.room[layer] > 0 else 0):
        prices, tick = pricing.Prices(duals, room=problem.room), context.budget.count
        paths, _ = pricing.price(graph, prices, problem.restrictions, below=0.0, resolution=RESOLUTION, tick=tick)
        block = Columns.from_paths(layer, paths)
        if len(block) and problem.has_room_for(block):
            return block, float(paths.reduced_cost[0])
        overdrawn = block.usage(tables.rows) > problem.room
        if not overdrawn.any():
            break
        duals[overdrawn] = -np.inf
    return Columns.of(), 0.0
