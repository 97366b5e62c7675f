"""Completion bounds from the shortest paths that ignore energy, resources, cuts and restrictions.

With the arcs' reduced costs c, no path from node u to the sink is cheaper than

    to_sink[sink] = 0,    to_sink[u] = min over the arcs (u, v) of c[u, v] + to_sink[v].

A label at u can therefore be discarded if its cost plus to_sink[u] is not under the threshold. `deadlines` solves the
same recursion once for each of several deadlines, over the paths that end by then.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.arcs import ELAPSED_TIME, Arcs
from bnp_pricing.compiled import Floats, Ints, kernel
from bnp_pricing.graph import Graph
from bnp_pricing.prices import Prices

# The table of bounds by (node, deadline) has about this many entries at most, which take 32 MB.
MOST_BOUNDS = 4_000_000
# A graph gets this many deadlines more than MOST_BOUNDS allows, so that even the largest has some.
LEAST_DEADLINES = 8
# No graph gets more deadlines than this. More of them give stronger bounds, and take longer to compute.
MOST_DEADLINES = 256
# The deadlines span at least this many minutes, which keeps their spacing positive.
LEAST_DEADLINE_SPAN = 1e-3
# A path that misses a deadline by less than this fraction of the spacing is taken to meet it.
DEADLINE_TOLERANCE = 1e-9


class Deadlines(NamedTuple):
    """Completion bounds for the paths that must end by a deadline. Deadline d is earliest + (d + 1) * spacing."""

    bounds: Floats = np.empty((0, 0))
    """By (node, deadline), the least reduced cost of reaching the sink in time."""
    earliest: float = 0.0
    spacing: float = 1.0


def reduced_costs(graph: Graph, prices: Prices) -> tuple[Floats, Floats]:
    """Return the reduced cost of each arc, and the completion bound `to_sink` of each node."""
    return _reduced_costs(graph.arcs, len(graph.time), prices.duals, prices.surcharge, float(prices.cost_weight))


def deadlines(graph: Graph, reduced_cost: Floats) -> Deadlines:
    """Compute the completion bounds by deadline of a graph that limits the elapsed time.

    A path that began early must end early, so its bound need not count the duals of the evening's trips.
    """
    arcs = graph.arcs
    nodes = len(graph.time)
    duration = arcs.resources[:, ELAPSED_TIME]
    leaves_source = arcs.tail == 0
    enters_sink = slice(graph.first_sink_arc, None)
    start_times = graph.time[arcs.head[leaves_source]] - duration[leaves_source]
    end_times = graph.time[arcs.tail[enters_sink]] + duration[enters_sink]

    earliest = start_times.min() + graph.vehicle.limits[ELAPSED_TIME]
    count = min(MOST_BOUNDS // nodes + LEAST_DEADLINES, MOST_DEADLINES)
    spacing = max(end_times.max() - earliest, LEAST_DEADLINE_SPAN) / count
    deadlines_missed = np.floor((end_times - earliest) / spacing - DEADLINE_TOLERANCE)
    first_deadline_met = deadlines_missed.clip(0, count - 1).astype(np.int64)
    return Deadlines(
        bounds=_bounds_by_deadline(arcs, nodes, reduced_cost, first_deadline_met, count),
        earliest=float(earliest),
        spacing=float(spacing),
    )


@kernel
def from_source(arcs: Arcs, nodes: int, reduced_cost: Floats) -> Floats:
    """Return for each node the least reduced cost of a path from the source, which bounds backward labels."""
    distance = np.full(nodes, np.inf)
    distance[0] = 0.0
    for arc in range(len(reduced_cost)):
        distance[arcs.head[arc]] = min(distance[arcs.head[arc]], distance[arcs.tail[arc]] + reduced_cost[arc])
    return distance


@kernel
def _reduced_costs(
    arcs: Arcs, nodes: int, duals: Floats, surcharge: Floats, cost_weight: float
) -> tuple[Floats, Floats]:
    reduced_cost = np.empty(len(arcs.cost))
    to_sink = np.full(nodes, np.inf)
    to_sink[-1] = 0.0
    for arc in range(len(reduced_cost) - 1, -1, -1):
        arc_surcharge = surcharge[arc] if len(surcharge) else 0.0
        cost = cost_weight * arcs.cost[arc] + arc_surcharge
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            cost -= duals[row]
        if arcs.side_row[arc] >= 0:
            cost -= duals[arcs.side_row[arc]]
        reduced_cost[arc] = cost
        to_sink[arcs.tail[arc]] = min(to_sink[arcs.tail[arc]], cost + to_sink[arcs.head[arc]])
    return reduced_cost, to_sink


@kernel
def _bounds_by_deadline(arcs: Arcs, nodes: int, reduced_cost: Floats, first_deadline_met: Ints, count: int) -> Floats:
    """Fill `Deadlines.bounds` for `count` deadlines. `first_deadline_met` has an entry for each arc into the sink."""
    bounds = np.full((nodes, count), np.inf)
    first_sink_arc = len(reduced_cost) - len(first_deadline_met)
    for arc in range(first_sink_arc, len(reduced_cost)):
        for deadline in range(first_deadline_met[arc - first_sink_arc], count):
            bounds[arcs.tail[arc], deadline] = min(bounds[arcs.tail[arc], deadline], reduced_cost[arc])
    for arc in range(first_sink_arc - 1, -1, -1):
        at_tail = bounds[arcs.tail[arc]]
        at_head = bounds[arcs.head[arc]]
        cost = reduced_cost[arc]
        for deadline in range(count):
            through_arc = cost + at_head[deadline]
            at_tail[deadline] = at_tail[deadline] if at_tail[deadline] < through_arc else through_arc
    return bounds
