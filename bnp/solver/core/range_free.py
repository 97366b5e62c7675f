"""The problem without batteries and resources, on which the heuristics work out flows and matchings."""

from __future__ import annotations

from dataclasses import replace

from bnp.budget import Budget
from bnp.solver.core.problem import Problem
from bnp_pricing import Graph
from bnp_pricing.relaxation import range_free

STEPS_AN_ARC = 8  # the work of making a graph from another, for each arc of that one
CALLS_A_GRAPH = 4


def without_charging(problem: Problem, budget: Budget) -> Problem:
    """The same problem on graphs without batteries, resources and sessions. Most arcs belong to sessions.

    This is no relaxation, since the way through a station may be the cheapest or the only one. So it guides the search
    and proves nothing. Where it would strand a trip, the sessions stay.
    """
    tables = problem.tables

    def reduced(graph: Graph) -> Graph:
        arcs = graph.arcs
        budget.count(STEPS_AN_ARC * len(arcs.cost), calls=CALLS_A_GRAPH)
        is_station_row = (arcs.first_row >= tables.trips) & (arcs.first_row < tables.park_row)
        ends_a_session = is_station_row & (arcs.first_row < arcs.last_row)
        return range_free(graph, keep=~ends_a_session)

    relaxed = replace(problem, graphs=tuple(map(reduced, problem.graphs)))
    return problem if len(relaxed.stranded_trips) > len(problem.stranded_trips) else relaxed
