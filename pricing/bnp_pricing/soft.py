"""A smooth shortest path: all paths at once, each with the weight exp(-reduced cost / temperature).

Energy, resources and restrictions are ignored.
"""

from __future__ import annotations

import math

import numpy as np

from bnp_pricing.arcs import Arcs
from bnp_pricing.compiled import Floats, Ints, kernel

NEGLIGIBLE = 20.0  # temperatures above the cheapest


@kernel
def soft_cheapest(arcs: Arcs, first_in: Ints, duals: Floats, temperature: float, usage: Floats) -> float:
    """The soft minimum of the paths' reduced costs. Adds to `usage` what a path adds to each row on average."""
    nodes = len(first_in) - 1
    reach, total, share = np.zeros(nodes), np.empty(nodes), np.empty(len(arcs.cost))
    for node in range(1, nodes):
        lowest = np.inf
        for arc in range(first_in[node], first_in[node + 1]):
            cost = reach[arcs.tail[arc]] + arcs.cost[arc]
            for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                cost -= duals[row]
            share[arc], lowest = cost, min(lowest, cost)
        total[node] = 0.0
        for arc in range(first_in[node], first_in[node + 1]):
            excess = (share[arc] - lowest) / temperature
            share[arc] = 1.0 if excess == 0 else math.exp(-excess) if excess < NEGLIGIBLE else 0.0
            total[node] += share[arc]
        reach[node] = lowest - temperature * math.log(total[node]) if total[node] > 1 else lowest

    flow = np.zeros(nodes)
    flow[-1] = 1.0 if reach[-1] < np.inf else 0.0
    for node in range(nodes - 1, 0, -1):
        if flow[node] > 1e-14:
            for arc in range(first_in[node], first_in[node + 1]):
                if share[arc] > 0:
                    along = flow[node] * share[arc] / total[node]
                    flow[arcs.tail[arc]] += along
                    for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                        usage[row] += along
    return reach[-1]
