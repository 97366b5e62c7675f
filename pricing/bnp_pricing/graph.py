"""The graph that is priced."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Flags, Floats, Ints, kernel
from bnp_pricing.energy import LEVEL_TOLERANCE, charged, uncharged

RESOURCE_TOLERANCE = 1e-6
MOST_COUNTED = 20


class Arcs(NamedTuple):
    """One entry an arc. Along it the level falls by `use`, must not be negative, is charged, and must reach `need`."""

    tail: Ints
    head: Ints
    cost: Floats
    use: Floats
    charge_minutes: Floats
    curve: Ints
    need: Floats
    first_row: Ints  # the arc touches the master's rows first_row, ..., last_row - 1
    last_row: Ints
    resources: Floats  # (arcs, resources): never negative, and summed along a path
    kinds: Floats  # (arcs, n): each of the last n resources also counts how often this value, 0 aside, changes
    loads: Floats  # (arcs, n): how much the arc adds to each of the master's last n rows
    stamp: Floats  # the caller's own; a path reports those of its first and last arc


class Graph(NamedTuple):
    """Nodes in topological order, from the source (0) to the sink (the last). Arcs are sorted by head."""

    arcs: Arcs
    time: Floats
    first_in: Ints  # the arcs into node v are first_in[v], ..., first_in[v + 1] - 1
    first_out: Ints  # the arcs out of node v are out_arc[first_out[v] : first_out[v + 1]]
    out_arc: Ints
    reserve: Floats  # the least level with which the sink can be reached from a node
    allowance: Floats  # (nodes, resources): the most that may be used up to a node
    limits: Floats
    curves: Floats
    start_level: float
    timed: bool  # the first resource is the time that passes, which allows sharper completion bounds
    counted: bool  # there is one resource, and it is a small whole number, which allows faster dominance


def build_graph(
    arcs: Arcs, time: Floats, start_level: float, curves: Floats, limits: Floats, timed: bool = False
) -> Graph:
    """A graph of the arcs that can lie on a feasible path. Nodes must be numbered in topological order."""
    if (arcs.tail >= arcs.head).any():
        raise ValueError("every arc must lead to a node with a higher number")
    arcs = _select(arcs, np.argsort(arcs.head, kind="stable"))
    return _trimmed(arcs, np.ones(len(arcs.tail), dtype=bool), time, float(start_level), curves, limits, timed)


def subgraph(graph: Graph, keep: Flags) -> Graph:
    """The graph without the arcs that are not kept, and without what only they made reachable."""
    return _trimmed(graph.arcs, keep, graph.time, graph.start_level, graph.curves, graph.limits, graph.timed)


def _select(arcs: Arcs, which: Ints) -> Arcs:
    return Arcs._make(field[which] for field in arcs)


def _trimmed(
    arcs: Arcs, keep: Flags, time: Floats, start_level: float, curves: Floats, limits: Floats, timed: bool
) -> Graph:
    usable, reserve, allowance = _usable_arcs(arcs, keep, len(time), start_level, curves, limits)
    arcs = _select(arcs, np.flatnonzero(usable))
    alive = np.zeros(len(time), dtype=bool)
    alive[arcs.tail] = alive[0] = alive[-1] = True
    number = np.cumsum(alive, dtype=np.int32) - np.int32(1)
    arcs = arcs._replace(tail=number[arcs.tail], head=number[arcs.head])
    nodes = np.arange(number[-1] + 2, dtype=np.int32)
    out_arc = np.argsort(arcs.tail, kind="stable").astype(np.int32)
    first_in, first_out = np.searchsorted(arcs.head, nodes), np.searchsorted(arcs.tail[out_arc], nodes)
    time, reserve, allowance = time[alive], reserve[alive], allowance[alive]
    counted = len(limits) == 1 and limits[0] <= MOST_COUNTED and not (arcs.kinds.size or (arcs.resources % 1).any())
    lists = first_in, first_out, out_arc
    return Graph(arcs, time, *lists, reserve, allowance, limits, curves, start_level, timed, bool(counted))


@kernel
def _usable_arcs(
    arcs: Arcs, keep: Flags, nodes: int, start_level: float, curves: Floats, limits: Floats
) -> tuple[Flags, Floats, Floats]:
    """Judge each arc by the best level and the least resource use with which it can be reached, each on its own."""
    reserve = np.full(nodes, np.inf)
    allowance = np.full((nodes, len(limits)), -np.inf)
    reserve[-1] = 0.0
    for k in range(len(limits)):
        allowance[-1, k] = limits[k]
    for arc in range(len(keep) - 1, -1, -1):
        if keep[arc]:
            tail, head = arcs.tail[arc], arcs.head[arc]
            need = max(reserve[head], arcs.need[arc])
            if arcs.charge_minutes[arc] > 0:
                need = uncharged(curves, arcs.curve[arc], need, arcs.charge_minutes[arc])
            reserve[tail] = min(reserve[tail], need + arcs.use[arc])
            for k in range(len(limits)):
                allowance[tail, k] = max(allowance[tail, k], allowance[head, k] - arcs.resources[arc, k])

    usable = keep.copy()
    highest = np.full(nodes, -np.inf)
    used = np.full((nodes, len(limits)), np.inf)
    highest[0] = start_level
    for k in range(len(limits)):
        used[0, k] = 0.0
    for arc in range(len(keep)):
        tail, head = arcs.tail[arc], arcs.head[arc]
        level = highest[tail] - arcs.use[arc]
        usable[arc] &= level >= -LEVEL_TOLERANCE
        if usable[arc] and arcs.charge_minutes[arc] > 0:
            level = charged(curves, arcs.curve[arc], level, arcs.charge_minutes[arc])
        usable[arc] &= level >= max(reserve[head], arcs.need[arc]) - LEVEL_TOLERANCE
        for k in range(len(limits)):
            usable[arc] &= used[tail, k] + arcs.resources[arc, k] <= allowance[head, k] + RESOURCE_TOLERANCE
        if usable[arc]:
            highest[head] = max(highest[head], level)
            for k in range(len(limits)):
                used[head, k] = min(used[head, k], used[tail, k] + arcs.resources[arc, k])

    leads_on = np.zeros(nodes, dtype=np.bool_)
    leads_on[-1] = True
    for arc in range(len(keep) - 1, -1, -1):
        usable[arc] &= leads_on[arcs.head[arc]]
        leads_on[arcs.tail[arc]] |= usable[arc]
    return usable, reserve, allowance
