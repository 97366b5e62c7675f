"""Exact dominance among short labels. Label a dominates label b if

    cost(a) <= cost(b)  and  level(a) >= level(b).

The undominated labels form a Pareto front that rises in cost and in level. Extension keeps that order, so the labels
that arrive along one arc are merged into the front in a single sweep.
"""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined, subroutine
from bnp_pricing.extension import extend_level
from bnp_pricing.labels import (
    ARC,
    COST,
    LEVEL,
    PARENT,
    WORKSPACE_FULL,
    Labels,
    Subproblem,
    Workspace,
    cheapest_completion,
)
from bnp_pricing.tolerances import DOMINANCE_TOLERANCE, PRUNING_LEVEL_TOLERANCE

MERGED = 0  # The list of `Workspace.indices` into which a front is merged.


@subroutine
def pareto_front(subproblem: Subproblem, labels: Labels, node: int, workspace: Workspace) -> int:
    """Compute the node's front in the workspace. Return its size, or WORKSPACE_FULL."""
    arcs = subproblem.arcs
    direction = subproblem.direction
    curves = subproblem.vehicle.curves
    table = labels.table
    candidates = workspace.candidates
    front = workspace.front
    min_level = direction.min_level[node] - PRUNING_LEVEL_TOLERANCE
    size = 0
    count = 0
    steps = 0
    for position in range(direction.first[node], direction.first[node + 1]):
        arc = direction.arc[position]
        origin = direction.origin[arc]
        arc_cost = subproblem.reduced_cost[arc]
        cost_limit = subproblem.threshold - subproblem.completion_bound[node] - arc_cost
        if not labels.cheapest[origin] < cost_limit:
            continue
        if count + labels.last[origin] - labels.first[origin] > len(candidates):
            return WORKSPACE_FULL
        use = arcs.use[arc]
        minutes = arcs.charge_minutes[arc]
        need = arcs.need[arc]
        curve = arcs.curve[arc]
        first_new = count
        rival = 0  # This position moves along the front, past the labels that cost no more than the new one.
        level_to_beat = min_level
        for label in range(labels.first[origin], labels.last[origin]):
            if table[label, COST] >= cost_limit:
                break
            cost = table[label, COST] + arc_cost
            level = extend_level(table[label, LEVEL], use, minutes, need, curves, curve, direction.is_backward)
            while rival < size and candidates[front[rival], COST] <= cost:
                level_to_beat = max(level_to_beat, candidates[front[rival], LEVEL] + DOMINANCE_TOLERANCE)
                rival += 1
            if level > level_to_beat:
                candidates[count, COST] = cost
                candidates[count, LEVEL] = level
                candidates[count, PARENT] = label
                candidates[count, ARC] = arc
                level_to_beat = level + DOMINANCE_TOLERANCE
                count += 1
            steps += 1
        if count > first_new:
            steps += size
            size = _merge(candidates, front, size, first_new, count, workspace.indices)
    workspace.steps[0] += steps
    if len(subproblem.opposite.first):
        return _prune_by_completion(subproblem, node, candidates, front, size)
    return size


@subroutine
def _merge(candidates: Floats, front: Ints, size: int, new: int, end: int, indices: Ints) -> int:
    """Merge the candidates new, ..., end - 1 into the front, drop the dominated labels, and return the new size."""
    old = 0
    kept = 0
    last_cost = -np.inf
    level_to_beat = -np.inf
    while old < size or new < end:
        if new == end or (old < size and candidates[front[old], COST] <= candidates[new, COST]):
            label = front[old]
            old += 1
        else:
            label = new
            new += 1
        if candidates[label, LEVEL] > level_to_beat:
            if candidates[label, COST] <= last_cost + DOMINANCE_TOLERANCE:
                # The label replaces the previous one and takes its cost, so that no bound rises.
                candidates[label, COST] = last_cost
                kept -= 1
            last_cost = candidates[label, COST]
            level_to_beat = candidates[label, LEVEL] + DOMINANCE_TOLERANCE
            indices[MERGED, kept] = label
            kept += 1
    for index in range(kept):
        front[index] = indices[MERGED, index]
    return kept


@inlined
def _prune_by_completion(subproblem: Subproblem, node: int, candidates: Floats, front: Ints, size: int) -> int:
    """Keep the labels that an opposite label completes to a path under the threshold, and return their number."""
    opposite = subproblem.opposite
    kept = 0
    for index in range(size):
        label = front[index]
        level = candidates[label, LEVEL]
        completion = cheapest_completion(opposite.table, opposite.first[node], opposite.last[node], level)
        if candidates[label, COST] + completion < subproblem.threshold:
            front[kept] = label
            kept += 1
    return kept
