"""Reduced costs, and completion bounds from the graph without its resources."""

from __future__ import annotations

import numpy as np

from pricing.compiled import Floats, kernel
from pricing.graph import Arcs


@kernel
def completion_bounds(arcs: Arcs, nodes: int, duals: Floats, cost_weight: float) -> tuple[Floats, Floats]:
    """Each arc's reduced cost, and for each node the least reduced cost of a way to the sink."""
    reduced_cost = np.empty(len(arcs.cost))
    to_go = np.full(nodes, np.inf)
    to_go[-1] = 0.0
    for arc in range(len(reduced_cost) - 1, -1, -1):
        cost = cost_weight * arcs.cost[arc]
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            cost -= duals[row]
        reduced_cost[arc] = cost
        to_go[arcs.tail[arc]] = min(to_go[arcs.tail[arc]], cost + to_go[arcs.head[arc]])
    return reduced_cost, to_go
