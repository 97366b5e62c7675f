"""Backward labelling, joined to the forward labels: the cheapest path through every arc.

Dominance looks at cost and energy only. Where the labels carry no resources, what is found for an arc is therefore a
lower bound, and the path itself may break a limit or a restriction. Where they do, the paths keep the limits but need
not be the cheapest. A backward label's LEVEL is minus the level that it needs, so that more is better.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined, lean_kernel
from bnp_pricing.energy import LEVEL_TOLERANCE, uncharged
from bnp_pricing.graph import Graph
from bnp_pricing.labels import (
    ARC,
    COST,
    LEVEL,
    PARENT,
    RESOURCES,
    Labels,
    Scratch,
    add_resources,
    is_change,
    merge_plain,
    store,
)


class Joins(NamedTuple):
    """For each arc: the least cost of a path through it, and that path's labels at the arc's tail and head."""

    cost: Floats
    before: Ints
    after: Ints


@inlined
def _fit(forward: Floats, before: int, backward: Floats, after: int, need: float, limits: Floats) -> bool:
    result = forward[before, LEVEL] >= need - 2 * LEVEL_TOLERANCE
    first_kind = RESOURCES + len(limits)
    kinds = forward.shape[1] - first_kind
    for field in range(RESOURCES, first_kind):
        used = forward[before, field] + backward[after, field]
        if field + kinds >= first_kind:
            used += is_change(forward[before, field + kinds], backward[after, field + kinds])
        result &= used <= limits[field - RESOURCES]
    return result


@lean_kernel
def label_backward(
    graph: Graph,
    reduced_cost: Floats,
    below: float,
    forward: Labels,
    joins: Joins,
    slack: float,
    labels: Labels,
    scratch: Scratch,
    node: int,
    most_steps: int,
) -> tuple[int, int]:
    """Label the nodes from `node` down, keeping what joins a forward label at a cost under `below`.

    Returns like `label_forward`.
    """
    arcs, curves, ahead = graph.arcs, graph.curves, forward.table
    table, first, last = labels
    trial, front, merged, highest = scratch  # highest[k]: the highest level of the node's first k + 1 forward labels
    limited, steps = table.shape[1] > RESOURCES, 0
    while node >= 0 and steps < most_steps:
        size = end = 0
        base, count = forward.first[node], forward.last[node] - forward.first[node]
        if count > len(highest):
            return node, steps
        for index in range(count):
            highest[index] = max(ahead[base + index, LEVEL], highest[index - 1] if index else -np.inf)
        for position in range(graph.first_out[node], graph.first_out[node + 1] if count else 0):
            arc = graph.out_arc[position]
            head, fresh, rival, partner = arcs.head[arc], end, 0, count
            if end + last[head] - first[head] > len(trial):
                return node, steps
            for label in range(first[head], last[head]):
                cost = table[label, COST] + reduced_cost[arc]
                if not cost + ahead[base, COST] < below:
                    break
                steps += 1
                need = max(-table[label, LEVEL], arcs.need[arc])
                if arcs.charge_minutes[arc] > 0:
                    need = uncharged(curves, arcs.curve[arc], need, arcs.charge_minutes[arc])
                need += arcs.use[arc]
                while partner > 0 and highest[partner - 1] >= need - 2 * LEVEL_TOLERANCE:
                    partner -= 1
                if limited:
                    add_resources(table, label, trial, end, arcs.resources, arcs.kinds, arc)
                before = base + partner
                while limited and before < base + count and not _fit(ahead, before, trial, end, need, graph.limits):
                    before += 1
                if before == base + count or cost + ahead[before, COST] >= below:
                    continue
                if cost + ahead[before, COST] < joins.cost[arc]:
                    joins.cost[arc], joins.before[arc], joins.after[arc] = cost + ahead[before, COST], before, label
                while rival < size and trial[front[rival], COST] <= cost:
                    rival += 1
                if rival == 0 or trial[front[rival - 1], LEVEL] + slack < -need:
                    trial[end, COST], trial[end, LEVEL], trial[end, PARENT], trial[end, ARC] = cost, -need, label, arc
                    end += 1
            if end > fresh:
                steps += size
                size = merge_plain(trial, front, size, fresh, end, merged, slack)
        start = last[node + 1]
        if start + size > len(table):
            return node, steps
        store(table, start, trial, front, size)
        first[node], last[node] = start, start + size
        node -= 1
    return node, steps
