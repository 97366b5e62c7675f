"""A short list of stations, where the candidates are too many for the LP to choose from in good time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.primal.fullest_first import RESOLUTION, fullest_first
from bnp_pricing.compiled import Floats, Ints

GOOD_RETURN = 5  # after candidates that save so many times their cost, twice as many are tried together,
MAX_TOGETHER = 4  # up to this many
BASE_VISITS = 0.5  # added to each station's, so that one at which no trip ends still has a rank


def short_list(
    whole: Problem, only: Callable[[set[int]], Problem], offer: Callable[[Problem], object], context: Context
) -> set[int]:
    """Add the busiest and cheapest candidates in turn, while they make the first schedule cheaper.

    `only` gives the problem with some stations alone, and `offer` is given each such problem with a better schedule.
    """
    tables = whole.tables
    cost = np.array([station.build_cost for station in tables.stations])
    chosen = {*np.flatnonzero(cost == 0).tolist(), *_needed(whole, context)}
    visits = np.bincount(tables.destination, minlength=tables.places)[tables.station_place] + BASE_VISITS
    np.add.at(visits, [halt.station for halts in tables.halts.values() for halt in halts], 1)
    candidates = [station for station in np.argsort(cost / visits, kind="stable").tolist() if station not in chosen]

    def greedy(stations: set[int]) -> Problem:
        problem = only(stations).with_stations_built(np.array(list(stations))).with_graphs(context.budget)
        return fullest_first(problem, context)

    best = greedy(chosen)
    offer(best)
    failures = 0
    count = 1  # of the candidates that are tried together
    while candidates and failures < context.tuning.short_list_patience:
        addition = candidates[:count]
        rest = greedy(chosen | set(addition))
        if (len(rest.trips), rest.sunk_cost) < (len(best.trips), best.sunk_cost):
            pays_well = best.sunk_cost - rest.sunk_cost > GOOD_RETURN * cost[addition].sum()
            chosen |= set(addition)
            candidates = candidates[count:]
            count = min(2 * count, MAX_TOGETHER) if pays_well else 1
            best = rest
            failures = 0
            offer(best)
        elif count > 1:
            count = 1
        else:
            candidates = candidates[1:]
            failures += 1
    return chosen


def _needed(whole: Problem, context: Context) -> set[int]:
    """Stations for the trips that are in no block without a costly one: those of the cheapest block of each."""
    tables = whole.tables
    unbuilt = whole.undecided_stations
    duals = np.zeros(tables.rows)  # each stop at a station that is still closed costs all of that station
    duals[tables.trips + whole.design.station[unbuilt]] = -whole.design.cost[unbuilt]

    def stranded_trips() -> Ints:
        return whole.closing(duals < 0).with_graphs(context.budget).stranded_trips

    needed: set[int] = set()
    stranded = stranded_trips()
    while len(stranded):
        rows = _cheapest_block(whole, int(stranded[0]), duals, context)
        stranded = stranded[1:]
        new = {row - tables.trips for row in rows.tolist() if duals[row] < 0}
        if new:
            needed |= new
            duals[rows] = 0
            stranded = np.intersect1d(stranded, stranded_trips())
    return needed


def _cheapest_block(whole: Problem, trip: int, duals: Floats, context: Context) -> Ints:
    """The rows of the block with this trip that has the least reduced cost; none if pricing finds no such block."""
    rewarded = duals.copy()
    rewarded[trip] = 1 + 2 * (context.scale.max_block_cost + whole.design.max_cost)
    prices = pricing.Prices(duals=rewarded)
    found = []
    for layer, graph in enumerate(whole.graphs):
        paths, _ = pricing.price(graph, prices, below=0, resolution=RESOLUTION, count_work=context.budget.count)
        found.append(Columns.from_paths(layer, paths))
    blocks = Columns.join(*found)
    if not len(blocks):
        return np.empty(0, dtype=int)
    return list(blocks)[int(np.argmin(blocks.cost - blocks.total(duals)))].rows
