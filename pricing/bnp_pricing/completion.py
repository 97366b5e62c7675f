"""Reduced costs, and completion bounds from the graph without its resources."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats, Ints, kernel
from bnp_pricing.graph import Arcs, Graph

DEADLINES = 24


class ByDeadline(NamedTuple):
    """to_go[v, k] is the least reduced cost from node v to the sink before earliest + (k + 1) * spacing."""

    to_go: Floats
    earliest: float
    spacing: float


NO_DEADLINES = ByDeadline(np.empty((0, 0)), 0.0, 1.0)


@kernel
def completion_bounds(arcs: Arcs, nodes: int, duals: Floats, cost_weight: float) -> tuple[Floats, Floats]:
    """Each arc's reduced cost, and for each node the least reduced cost of a way to the sink."""
    reduced_cost, loads = np.empty(len(arcs.cost)), arcs.loads.shape[1]
    to_go = np.full(nodes, np.inf)
    to_go[-1] = 0.0
    for arc in range(len(reduced_cost) - 1, -1, -1):
        cost = cost_weight * arcs.cost[arc]
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            cost -= duals[row]
        for k in range(loads):
            if arcs.loads[arc, k] > 0:  # the dual may be infinite
                cost -= duals[len(duals) - loads + k] * arcs.loads[arc, k]
        reduced_cost[arc] = cost
        to_go[arcs.tail[arc]] = min(to_go[arcs.tail[arc]], cost + to_go[arcs.head[arc]])
    return reduced_cost, to_go


def deadline_bounds(graph: Graph, reduced_cost: Floats) -> ByDeadline:
    """Completion bounds for paths of limited duration: one that began early cannot collect the evening's duals."""
    if not graph.timed or not len(reduced_cost):
        return NO_DEADLINES
    closing = slice(graph.first_in[-2], None)
    ends = graph.time[graph.arcs.tail[closing]] + graph.arcs.resources[closing, 0]
    earliest, spacing = float(ends.min()), float(np.ptp(ends)) / (DEADLINES - 1) + 1e-6
    in_time = np.floor((ends - earliest) / spacing).astype(np.int64)
    return ByDeadline(_by_deadline(graph.arcs, len(graph.time), reduced_cost, in_time), earliest, spacing)


@kernel
def _by_deadline(arcs: Arcs, nodes: int, reduced_cost: Floats, in_time: Ints) -> Floats:
    to_go, closing = np.full((nodes, DEADLINES), np.inf), len(reduced_cost) - len(in_time)
    to_go[-1] = 0.0
    for arc in range(len(reduced_cost) - 1, -1, -1):
        tail, head = arcs.tail[arc], arcs.head[arc]
        for k in range(in_time[arc - closing] if arc >= closing else 0, DEADLINES):
            to_go[tail, k] = min(to_go[tail, k], reduced_cost[arc] + to_go[head, k])
    return to_go
