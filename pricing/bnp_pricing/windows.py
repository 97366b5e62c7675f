"""Resource windows: the levels and the amounts of each resource that a path can have at each node.

For an additive resource with the consumption d, the least sum from the source is

    least[source] = 0,    least[v] = min over the arcs (u, v) of least[u] + d[u, v],

and likewise for the greatest sum, and for the sums to the sink. For the battery,

    min_level[sink] = 0,        min_level[u] = min over the arcs (u, v) of uncharged(max(min_level[v], need)) + use,
    max_level[source] = start,  max_level[v] = max over the usable arcs (u, v) of charged(max_level[u] - use).

The nodes must be numbered in topological order, and the arcs sorted by head.
"""

from __future__ import annotations

import numpy as np

from bnp_pricing.arcs import Arcs
from bnp_pricing.compiled import Flags, Floats, Ints, kernel
from bnp_pricing.energy import charged, uncharged
from bnp_pricing.tolerances import LEVEL_TOLERANCE

# The first index of what `resource_sums` returns.
LEAST = 0
GREATEST = 1

# Its second index.
FROM_SOURCE = 0
TO_SINK = 1


@kernel
def resource_sums(tail: Ints, head: Ints, amounts: Floats, nodes: int) -> Floats:
    """Return the extreme sums along paths, by (LEAST or GREATEST, FROM_SOURCE or TO_SINK, node, resource)."""
    sums = np.empty((2, 2, nodes, amounts.shape[1]))
    for resource in range(amounts.shape[1]):
        for node in range(nodes):
            for side in range(2):
                terminal = nodes - 1 if side == TO_SINK else 0
                sums[LEAST, side, node, resource] = 0.0 if node == terminal else np.inf
                sums[GREATEST, side, node, resource] = 0.0 if node == terminal else -np.inf
        for index in range(len(tail)):
            for side in range(2):
                if side == TO_SINK:
                    arc = len(tail) - 1 - index
                    origin = head[arc]
                    target = tail[arc]
                else:
                    arc = index
                    origin = tail[arc]
                    target = head[arc]
                least = sums[LEAST, side, origin, resource] + amounts[arc, resource]
                sums[LEAST, side, target, resource] = min(sums[LEAST, side, target, resource], least)
                greatest = sums[GREATEST, side, origin, resource] + amounts[arc, resource]
                sums[GREATEST, side, target, resource] = max(sums[GREATEST, side, target, resource], greatest)
    return sums


@kernel
def level_windows(
    arcs: Arcs, keep: Flags, nodes: int, start_level: float, curves: Floats
) -> tuple[Flags, Floats, Floats]:
    """Return which of the kept arcs the battery allows, and each node's `min_level` and `max_level`."""
    min_level = np.full(nodes, np.inf)
    min_level[-1] = 0.0
    for arc in range(len(keep) - 1, -1, -1):
        if keep[arc]:
            need = max(min_level[arcs.head[arc]], arcs.need[arc])
            if arcs.charge_minutes[arc] > 0:
                need = uncharged(curves, arcs.curve[arc], need, arcs.charge_minutes[arc])
            min_level[arcs.tail[arc]] = min(min_level[arcs.tail[arc]], need + arcs.use[arc])

    usable = keep.copy()
    max_level = np.full(nodes, -np.inf)
    max_level[0] = start_level
    for arc in range(len(keep)):
        head = arcs.head[arc]
        level = max_level[arcs.tail[arc]] - arcs.use[arc]
        usable[arc] &= level >= -LEVEL_TOLERANCE
        if usable[arc] and arcs.charge_minutes[arc] > 0:
            level = charged(curves, arcs.curve[arc], level, arcs.charge_minutes[arc])
        usable[arc] &= level >= max(min_level[head], arcs.need[arc]) - LEVEL_TOLERANCE
        if usable[arc]:
            max_level[head] = max(max_level[head], level)

    reaches_sink = np.zeros(nodes, dtype=np.bool_)
    reaches_sink[-1] = True
    for arc in range(len(keep) - 1, -1, -1):
        usable[arc] &= reaches_sink[arcs.head[arc]]
        reaches_sink[arcs.tail[arc]] |= usable[arc]
    return usable, min_level, max_level
