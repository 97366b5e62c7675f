"""Parts of a problem that no bus, station or row joins. A tree over all of them would multiply their trees."""

from __future__ import annotations

import numpy as np

from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Ints, inlined, kernel


def independent_parts(problem: Problem) -> list[Ints]:
    """The open trips of each part, the smallest part first. Limits on the number of buses are not looked at."""
    tables = problem.tables
    if len(problem.cuts):
        return [problem.trips]
    shared = np.zeros(tables.rows, dtype=bool)
    shared[: tables.trips] = True
    shared[[tables.trips + station for station in (*tables.slot_zero_row, *tables.call_zero_row)]] = True
    ones, others, nodes = [], [], tables.park_row
    for arcs, time, *_ in problem.graphs:
        inner = (arcs.tail > 0) & (arcs.head < len(time) - 1)
        marked = (arcs.first_row < arcs.last_row) & shared[np.minimum(arcs.first_row, tables.rows - 1)]
        ones += [nodes + arcs.tail[inner], nodes + arcs.tail[marked]]
        others += [nodes + arcs.head[inner], arcs.first_row[marked]]
        nodes += len(time)
    part = _components(np.concatenate(ones, dtype=np.int64), np.concatenate(others, dtype=np.int64), nodes)[
        problem.trips
    ]
    return sorted((problem.trips[part == name] for name in np.unique(part)), key=len)


@kernel
def _components(ones: Ints, others: Ints, nodes: int) -> Ints:
    parent = np.arange(nodes)
    for index in range(len(ones)):
        parent[_root(parent, ones[index])] = _root(parent, others[index])
    for node in range(nodes):
        parent[node] = _root(parent, node)
    return parent


@inlined
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
