"""From labels to a diverse set of paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.backward import Joins
from bnp_pricing.compiled import Floats, Ints, inlined, kernel
from bnp_pricing.graph import RESOURCE_TOLERANCE, Graph
from bnp_pricing.labels import ARC, PARENT, is_change
from bnp_pricing.restrictions import Restrictions, admits


class Paths(NamedTuple):
    """Path p touches rows[first[p] : first[p + 1]], in this order."""

    cost: Floats
    stamps: Floats  # (paths, 2): of the first and the last arc
    first: Ints
    rows: Ints
    loads: Floats


@kernel
def trace_paths(
    graph: Graph, rules: Restrictions, forward: Floats, backward: Floats, through: Ints, joins: Joins, most: int
) -> Paths:
    """Up to `most` feasible paths, through the arcs `through` in turn. An arc on an earlier path is passed over."""
    arcs = graph.arcs
    cost, stamps, first = np.empty(most), np.empty((most, 2)), np.zeros(most + 1, dtype=np.int64)
    rows = np.empty(64 * most, dtype=np.int32)
    loads = np.zeros((most, arcs.loads.shape[1]))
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
        if admits(rules, rows[first[count] : end]) and _keeps_limits(graph, path[:length]):
            for arc in path[:length]:
                taken[arc] = True
                for k in range(loads.shape[1]):
                    loads[count, k] += arcs.loads[arc, k]
            cost[count], first[count + 1] = total, end
            stamps[count, 0], stamps[count, 1] = arcs.stamp[path[0]], arcs.stamp[path[length - 1]]
            count += 1
    return Paths(cost[:count], stamps[:count], first[: count + 1], rows[: first[count]], loads[:count])


@inlined
def _keeps_limits(graph: Graph, path: Ints) -> bool:
    resources, kinds, result = graph.arcs.resources, graph.arcs.kinds, True
    for k in range(len(graph.limits)):
        used = latest = 0.0
        column = k + kinds.shape[1] - len(graph.limits)
        for arc in path:
            used += resources[arc, k]
            if column >= 0 and kinds[arc, column] != 0:
                used, latest = used + is_change(latest, kinds[arc, column]), kinds[arc, column]
        result &= used <= graph.limits[k] + 2 * RESOURCE_TOLERANCE
    return result
