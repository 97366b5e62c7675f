"""A short list of stations, where the candidates are too many for the LP to choose from in good time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.primal.fullest_first import RESOLUTION, fullest_first


def short_list(
    whole: Problem, only: Callable[[set[int]], Problem], offer: Callable[[Problem], object], context: Context
) -> set[int]:
    """Add the busiest and cheapest candidates in turn, while they make the first schedule cheaper.

    `only` gives the problem with some stations alone, and `offer` is given each such problem with a better schedule.
    """
    tables = whole.tables
    price = np.array([station.build_cost for station in tables.stations])
    chosen = {*np.flatnonzero(price == 0).tolist(), *_needed(whole, context)}
    visits = np.bincount(tables.destination, minlength=tables.places)[tables.station_place] + 0.5
    np.add.at(visits, [halt.station for halts in tables.halts.values() for halt in halts], 1)
    candidates = [number for number in np.argsort(price / visits, kind="stable").tolist() if number not in chosen]
    best, failures = (np.inf, np.inf), 0
    for addition in [set(), *({number} for number in candidates)]:
        problem = only(chosen | addition).building(np.array(list(chosen | addition))).built(context.budget)
        rest = fullest_first(problem, context)
        if (len(rest.trips), rest.paid) < best:
            chosen, best, failures = chosen | addition, (len(rest.trips), rest.paid), 0
            offer(rest)
        elif (failures := failures + 1) == context.tuning.short_list_patience:
            break
    return chosen


def _needed(whole: Problem, context: Context) -> set[int]:
    """Stations for the trips that are in no block without a costly one: those of the cheapest block of each."""
    tables, budget, purchases = whole.tables, context.budget, whole.purchases
    unbuilt, duals = purchases.open_stations(whole.capacity), np.zeros(tables.rows)
    duals[tables.trips + purchases.built_station[unbuilt]] = -purchases.price[unbuilt]
    stranded = whole.closing(duals < 0).built(budget).stranded_trips
    reward = 1 + 2 * (context.scale.dearest_block + purchases.total)
    needed: set[int] = set()
    while len(stranded):
        duals[stranded[0]] = reward
        price = partial(pricing.price, prices=pricing.Prices(duals), below=0, resolution=RESOLUTION, tick=budget.count)
        found = (price(graph).paths for graph in whole.graphs)
        blocks = Columns.join(*(Columns.from_paths(0, paths) for paths in found))
        duals[stranded[0]], stranded = 0, stranded[1:]
        if len(blocks):
            rows = list(blocks)[int(np.argmin(blocks.cost - blocks.total(duals)))].rows
            if new := {row - tables.trips for row in rows.tolist() if duals[row] < 0}:
                duals[rows], needed = 0, needed | new
                stranded = np.intersect1d(stranded, whole.closing(duals < 0).built(budget).stranded_trips)
    return needed
