"""The shortest path with its minimum smoothed by log-sum-exp (Mensch and Blondel, 2018).

With the arcs' reduced costs c and the temperature T, a forward sweep computes

    distance[source] = 0,
    distance[v] = -T log(sum over the arcs (u, v) of exp(-(distance[u] + c[u, v]) / T)).

So distance[sink] = -T log(sum over all paths p of exp(-c(p) / T)). A backward sweep then sends one unit of flow, of
which path p carries a part proportional to exp(-c(p) / T). The flow through a row is minus the derivative of
distance[sink] with respect to the row's dual.

Energy, resources, side rows and restrictions are ignored.
"""

from __future__ import annotations

import math

import numpy as np

from bnp_pricing.arcs import Arcs
from bnp_pricing.compiled import Floats, Ints, kernel

# An arc gets no weight if it is this many temperatures above the cheapest into its node. exp(-20) is about 2e-9.
NEGLIGIBLE_EXCESS = 20.0

# The backward sweep skips a node that carries no more flow than this.
NEGLIGIBLE_FLOW = 1e-14


@kernel
def soft_shortest_path(arcs: Arcs, first_in: Ints, duals: Floats, temperature: float, usage: Floats) -> float:
    """Return the soft minimum of the paths' reduced costs, and add the flow through each row to `usage`.

    The arcs into node v are first_in[v], ..., first_in[v + 1] - 1.
    """
    nodes = len(first_in) - 1
    distance = np.zeros(nodes)
    total_weight = np.empty(nodes)
    weight = np.empty(len(arcs.cost))
    for node in range(1, nodes):
        lowest = np.inf
        for arc in range(first_in[node], first_in[node + 1]):
            cost = distance[arcs.tail[arc]] + arcs.cost[arc]
            for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                cost -= duals[row]
            weight[arc] = cost  # The next loop turns this cost into a weight.
            lowest = min(lowest, cost)
        total_weight[node] = 0.0
        for arc in range(first_in[node], first_in[node + 1]):
            excess = (weight[arc] - lowest) / temperature
            if excess == 0:
                weight[arc] = 1.0
            elif excess < NEGLIGIBLE_EXCESS:
                weight[arc] = math.exp(-excess)
            else:
                weight[arc] = 0.0
            total_weight[node] += weight[arc]
        if total_weight[node] > 1:
            distance[node] = lowest - temperature * math.log(total_weight[node])
        else:
            distance[node] = lowest

    node_flow = np.zeros(nodes)
    node_flow[-1] = 1.0 if distance[-1] < np.inf else 0.0
    for node in range(nodes - 1, 0, -1):
        if node_flow[node] > NEGLIGIBLE_FLOW:
            for arc in range(first_in[node], first_in[node + 1]):
                if weight[arc] > 0:
                    arc_flow = node_flow[node] * weight[arc] / total_weight[node]
                    node_flow[arcs.tail[arc]] += arc_flow
                    for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                        usage[row] += arc_flow
    return distance[-1]
