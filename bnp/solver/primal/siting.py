"""A first choice of stations. The master does not see build costs, so by itself it would use every candidate."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import bnp_pricing as pricing
from bnp.budget import Budget
from bnp.model.instance import Instance
from bnp.model.schedule import Block
from bnp.network.blocks import to_blocks
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.primal.fullest_first import fullest_first

PATIENCE = 6  # candidates in a row that do not pay


def _with_stations(instance: Instance, numbers: set[int]) -> Instance:
    """The instance with these stations only, and without the dwells at the others."""
    stations = [instance.stations[number] for number in sorted(numbers)]
    names = {station.id for station in stations}
    trips = tuple(
        trip.replace(dwells=[dwell for dwell in trip.dwells if dwell.station in names]) if trip.dwells else trip
        for trip in instance.trips
    )
    return instance.replace(stations=stations, trips=trips)


def in_whole(instance: Instance, part: Instance, blocks: list[Block]) -> list[Block]:
    """Blocks of an instance with fewer stations, with their dwells numbered as in the whole."""

    def renumbered(name: str, numbers: tuple[int, ...]) -> tuple[int, ...]:
        kept = [k for k, dwell in enumerate(instance.trip_by_id[name].dwells) if dwell.station in part.station_by_id]
        return tuple(kept[number] for number in numbers)

    return [
        block.replace(
            activities=[
                act.replace(charges_at=renumbered(act.trip, act.charges_at)) if act.trip and act.charges_at else act
                for act in block.activities
            ]
        )
        for block in blocks
    ]


def station_choices(instance: Instance, whole: Problem, budget: Budget) -> Iterator[tuple[Instance, list[Block]]]:
    """Instances with a few stations, and ever cheaper schedules. Busy and cheap candidates are tried first.

    `whole` is the instance's problem, built; its chargers may be unlimited.
    """
    tables = whole.tables
    cost = tables.build_cost[tables.trips : tables.park_row]
    chosen = {*np.flatnonzero(cost == 0).tolist(), *_needed(whole, budget)}
    visits = np.bincount(tables.destination, minlength=tables.places)[tables.station_place] + 0.5
    np.add.at(visits, [halt.station for halts in tables.halts.values() for halt in halts], 1)
    candidates = [number for number in np.argsort(cost / visits, kind="stable").tolist() if number not in chosen]
    best, failures = (np.inf, np.inf), 0
    for addition in [set(), *({number} for number in candidates)]:
        part = _with_stations(instance, chosen | addition)
        problem = Problem.of(Tables(part)).built(budget)
        rest = fullest_first(
            problem, Context(budget, CostScale.of(problem), Incumbent(problem), np.random.default_rng(0))
        )
        if (len(rest.trips), rest.paid) < best:
            chosen, best, failures = chosen | addition, (len(rest.trips), rest.paid), 0
            if not len(rest.trips):
                yield part, in_whole(instance, part, to_blocks(part, problem.tables, rest.fixed))
        elif (failures := failures + 1) == PATIENCE:
            return


def _needed(whole: Problem, budget: Budget) -> set[int]:
    """Stations for the trips that are in no block without a costly one: those of the cheapest block of each."""
    tables = whole.tables
    stranded = whole.closing(tables.build_cost > 0).built(budget).stranded_trips
    duals, rules = -tables.build_cost, pricing.unrestricted(tables.rows)
    reward = 1 + 2 * (CostScale.of(whole).dearest_block + tables.build_cost.sum())
    needed: set[int] = set()
    while len(stranded):
        duals[stranded[0]] = reward
        found = (
            pricing.price(graph, duals, rules, below=0, coarseness=0.1, tick=budget.tick) for graph in whole.graphs
        )
        blocks = Columns.join(*(Columns.from_paths(0, priced.paths) for priced in found))
        duals[stranded[0]], stranded = 0, stranded[1:]
        if len(blocks):
            rows = list(blocks)[int(np.argmin(blocks.cost - blocks.total(duals)))].rows
            if new := {row - tables.trips for row in rows.tolist() if duals[row] < 0}:
                duals[rows], needed = 0, needed | new
                stranded = np.intersect1d(stranded, whole.closing(duals < 0).built(budget).stranded_trips)
    return needed
