"""The graph that is priced, trimmed to the arcs that can lie on a feasible path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.arcs import Arcs, Vehicle
from bnp_pricing.compiled import Flags, Floats, Ints, kernel
from bnp_pricing.energy import charged, uncharged
from bnp_pricing.tolerances import LEVEL_TOLERANCE, RESOURCE_TOLERANCE


class Direction(NamedTuple):
    """The graph as a pass from the source sees it, or one from the sink. Backwards, a level is minus what is needed."""

    backward: bool
    first: Ints  # labels come to node v along the arcs arc[first[v] : first[v + 1]]
    arc: Ints
    origin: Ints  # by arc: the node that they come from
    reserve: Floats  # by node: the least level with which a label can be completed
    allowance: Floats  # (nodes, resources): the most that it may have used
    harmless: Floats  # (nodes, resources): with so much used, no completion breaks the limit
    spread: Floats  # by resource: how far above `harmless` a label can be


class Graph(NamedTuple):
    """Nodes in topological order, from the source (0) to the sink (the last). Arcs are sorted by head."""

    arcs: Arcs
    time: Floats
    vehicle: Vehicle
    forward: Direction
    backward: Direction

    @property
    def is_metered(self) -> bool:
        return len(self.vehicle.meters.price) > 0

    @property
    def has_limits(self) -> bool:
        return len(self.vehicle.limits) > 0


def build_graph(arcs: Arcs, time: Floats, vehicle: Vehicle) -> Graph:
    """A graph of the arcs that can lie on a feasible path. Nodes must be numbered in topological order."""
    if (arcs.tail >= arcs.head).any():
        raise ValueError("every arc must lead to a node with a higher number")
    arcs = arcs.select(np.argsort(arcs.head, kind="stable"))
    return _trimmed(arcs, np.ones(len(arcs.tail), dtype=bool), time, vehicle)


def subgraph(graph: Graph, keep: Flags) -> Graph:
    """The graph without the arcs that are not kept, and without what only they made reachable."""
    return _trimmed(graph.arcs, keep, graph.time, graph.vehicle)


def _trimmed(arcs: Arcs, keep: Flags, time: Floats, vehicle: Vehicle) -> Graph:
    if len(vehicle.limits):
        least = _extremes(arcs.tail[keep], arcs.head[keep], arcs.resources[keep], len(time))[0]
        through = least[0, arcs.tail] + arcs.resources + least[1, arcs.head]
        keep = keep & (through <= vehicle.limits + RESOURCE_TOLERANCE).all(axis=1)
    usable, reserve, highest = _within_range(arcs, keep, len(time), vehicle.start_level, vehicle.curves)
    arcs = arcs.select(np.flatnonzero(usable))
    alive = np.zeros(len(time), dtype=bool)
    alive[arcs.tail] = alive[0] = alive[-1] = True
    number = np.cumsum(alive, dtype=np.int32) - np.int32(1)
    arcs, time = arcs._replace(tail=number[arcs.tail], head=number[arcs.head]), time[alive]
    arcs, vehicle = _without_idle_limits(arcs, len(time), vehicle)

    least, most = _extremes(arcs.tail, arcs.head, arcs.resources, len(time))
    safe = _safe_limits(arcs, vehicle)

    def direction(backward: bool, near: Ints, far: Ints, lowest: Floats) -> Direction:
        order = np.argsort(near, kind="stable").astype(np.int32)
        first = np.searchsorted(near[order], np.arange(len(time) + 1)).astype(np.int32)
        behind, ahead = int(backward), 1 - backward
        allowance, harmless = vehicle.limits - least[ahead], safe - most[ahead]
        harmless[:, int(vehicle.timed) :] = np.maximum(harmless[:, int(vehicle.timed) :], 0)
        spread = np.minimum((most[behind] - harmless).max(axis=0), vehicle.limits - harmless.min(axis=0))
        if arcs.kinds.size:
            spread[-arcs.kinds.shape[1] :] = vehicle.limits[-arcs.kinds.shape[1] :]
        return Direction(backward, first, order, far, lowest, allowance, harmless, np.maximum(spread, 1e-9))

    forward = direction(False, arcs.head, arcs.tail, reserve[alive])
    return Graph(arcs, time, vehicle, forward, direction(True, arcs.tail, arcs.head, -highest[alive]))


def _safe_limits(arcs: Arcs, vehicle: Vehicle) -> Floats:
    """For each resource, a sum over the arcs under which a path surely keeps the limit."""
    safe = vehicle.limits.copy()
    safe[:1] -= vehicle.recovery[:, 1].max(initial=0)
    safe[len(safe) - arcs.kinds.shape[1] :] = -np.inf
    return safe


def _without_idle_limits(arcs: Arcs, nodes: int, vehicle: Vehicle) -> tuple[Arcs, Vehicle]:
    """A limit that no path reaches needs no place in the labels, and nor do meters that no arc passes."""
    if not (arcs.meter >= 0).any():
        vehicle = vehicle._replace(meters=Vehicle().meters)
    binds = _extremes(arcs.tail, arcs.head, arcs.resources, nodes)[1, 1, 0] > _safe_limits(arcs, vehicle)
    if binds.all():
        return arcs, vehicle
    if vehicle.timed and not binds[0]:
        vehicle = vehicle._replace(timed=False, recovery=Vehicle().recovery)
    kinds = arcs.kinds if len(arcs.cost) else np.empty((0, 0))
    arcs = arcs._replace(resources=np.ascontiguousarray(arcs.resources[:, binds]), kinds=kinds)
    return arcs, vehicle._replace(limits=vehicle.limits[binds])


@kernel
def _extremes(tail: Ints, head: Ints, amounts: Floats, nodes: int) -> Floats:
    """Sums along paths, by (least or most, from the source or to the sink, node, resource)."""
    sums = np.empty((2, 2, nodes, amounts.shape[1]))
    for k in range(amounts.shape[1]):
        for node in range(nodes):
            for way in range(2):
                at_end = node == way * (nodes - 1)
                sums[0, way, node, k], sums[1, way, node, k] = (0.0, 0.0) if at_end else (np.inf, -np.inf)
        for index in range(len(tail)):
            for way in range(2):
                arc = len(tail) - 1 - index if way else index
                near, far = (tail[arc], head[arc]) if way else (head[arc], tail[arc])
                sums[0, way, near, k] = min(sums[0, way, near, k], sums[0, way, far, k] + amounts[arc, k])
                sums[1, way, near, k] = max(sums[1, way, near, k], sums[1, way, far, k] + amounts[arc, k])
    return sums


@kernel
def _within_range(arcs: Arcs, keep: Flags, nodes: int, start: float, curves: Floats) -> tuple[Flags, Floats, Floats]:
    """The arcs that the battery allows, and for each node the least level needed there and the highest possible."""
    reserve = np.full(nodes, np.inf)
    reserve[-1] = 0.0
    for arc in range(len(keep) - 1, -1, -1):
        if keep[arc]:
            need = max(reserve[arcs.head[arc]], arcs.need[arc])
            if arcs.charge_minutes[arc] > 0:
                need = uncharged(curves, arcs.curve[arc], need, arcs.charge_minutes[arc])
            reserve[arcs.tail[arc]] = min(reserve[arcs.tail[arc]], need + arcs.use[arc])

    usable = keep.copy()
    highest = np.full(nodes, -np.inf)
    highest[0] = start
    for arc in range(len(keep)):
        head, level = arcs.head[arc], highest[arcs.tail[arc]] - arcs.use[arc]
        usable[arc] &= level >= -LEVEL_TOLERANCE
        if usable[arc] and arcs.charge_minutes[arc] > 0:
            level = charged(curves, arcs.curve[arc], level, arcs.charge_minutes[arc])
        usable[arc] &= level >= max(reserve[head], arcs.need[arc]) - LEVEL_TOLERANCE
        if usable[arc]:
            highest[head] = max(highest[head], level)

    leads_on = np.zeros(nodes, dtype=np.bool_)
    leads_on[-1] = True
    for arc in range(len(keep) - 1, -1, -1):
        usable[arc] &= leads_on[arcs.head[arc]]
        leads_on[arcs.tail[arc]] |= usable[arc]
    return usable, reserve, highest
