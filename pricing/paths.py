"""From labels to a diverse set of paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pricing.backward import Joins
from pricing.compiled import Floats, Ints, kernel
from pricing.graph import RESOURCE_TOLERANCE, Graph
from pricing.labels import ARC, PARENT
from pricing.restrictions import Restrictions, admits


class Paths(NamedTuple):
    """Path p touches rows[first[p] : first[p + 1]], in this order."""

    cost: Floats
    stamps: Floats  # (paths, 2): of the first and the last arc
    first: Ints
    rows: Ints


@kernel
def trace_paths(
    graph: Graph, rules: Restrictions, forward: Floats, backward: Floats, through: Ints, joins: Joins, most: int
) -> Paths:
    """Up to `most` feasible paths, through the arcs `through` in turn. An arc on an earlier path is passed over."""
    arcs = graph.arcs
    cost, stamps, first = np.empty(most), np.empty((most, 2)), np.zeros(most + 1, dtype=np.int64)
    rows = np.empty(64 * most, dtype=np.int32)
    taken = np.zeros(len(arcs.cost), dtype=np.bool_)
    path = np.empty(len(graph.time), dtype=np.int64)
    count = 0
    for turn, middle in enumerate(through):
        if count == most:
            break
        if taken[middle]:
            continue
        length, label = 0, joins.before[turn]
        while forward[label, PARENT] >= 0:
            path[length], label = int(forward[label, ARC]), int(forward[label, PARENT])
            length += 1
        for index in range(length // 2):
            path[index], path[length - 1 - index] = path[length - 1 - index], path[index]
        path[length], label = middle, joins.after[turn]
        length += 1
        while backward[label, PARENT] >= 0:
            path[length], label = int(backward[label, ARC]), int(backward[label, PARENT])
            length += 1

        end, total = first[count], 0.0
        for arc in path[:length]:
            total += arcs.cost[arc]
            for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                if end == len(rows):
                    rows = np.concatenate((rows, rows))
                rows[end] = row
                end += 1
        feasible = admits(rules, rows[first[count] : end])
        for k in range(len(graph.limits)):
            used = 0.0
            for arc in path[:length]:
                used += arcs.resources[arc, k]
            feasible &= used <= graph.limits[k] + 2 * RESOURCE_TOLERANCE
        if feasible:
            for arc in path[:length]:
                taken[arc] = True
            cost[count], first[count + 1] = total, end
            stamps[count, 0], stamps[count, 1] = arcs.stamp[path[0]], arcs.stamp[path[length - 1]]
            count += 1
    return Paths(cost[:count], stamps[:count], first[: count + 1], rows[: first[count]])
