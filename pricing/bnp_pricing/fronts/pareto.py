"""The exact front of plain labels. It rises in cost and in level, so an arc's labels merge into it in one sweep."""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined
from bnp_pricing.extension import level_after
from bnp_pricing.labels import ARC, COST, LEVEL, NO_ROOM, PARENT, Labels, Pass, Scratch, completion
from bnp_pricing.tolerances import DOMINANCE_TOLERANCE, PRUNING_LEVEL_TOLERANCE


@inlined
def pareto_front(run: Pass, labels: Labels, node: int, scratch: Scratch) -> int:
    arcs, way, curves, table = run.arcs, run.way, run.vehicle.curves, labels.table
    trial, front, size, end, steps = scratch.trial, scratch.front, 0, 0, 0
    lowest = way.reserve[node] - PRUNING_LEVEL_TOLERANCE
    for position in range(way.first[node], way.first[node + 1]):
        arc = way.arc[position]
        origin, extra = way.origin[arc], run.reduced_cost[arc]
        ceiling = run.below - run.to_go[node] - extra
        if not labels.cheapest[origin] < ceiling:
            continue
        if end + labels.last[origin] - labels.first[origin] > len(trial):
            return NO_ROOM
        use, minutes, need, curve = arcs.use[arc], arcs.charge_minutes[arc], arcs.need[arc], arcs.curve[arc]
        fresh, rival, covered = end, 0, lowest
        for label in range(labels.first[origin], labels.last[origin]):
            if table[label, COST] >= ceiling:
                break
            cost = table[label, COST] + extra
            level = level_after(table[label, LEVEL], way.backward, use, minutes, need, curves, curve)
            while rival < size and trial[front[rival], COST] <= cost:
                covered, rival = max(covered, trial[front[rival], LEVEL] + DOMINANCE_TOLERANCE), rival + 1
            if level > covered:
                trial[end, COST], trial[end, LEVEL], trial[end, PARENT], trial[end, ARC] = cost, level, label, arc
                covered, end = level + DOMINANCE_TOLERANCE, end + 1
            steps += 1
        if end > fresh:
            steps += size
            size = _merge(trial, front, size, fresh, end, scratch.spare)
    scratch.steps[0] += steps
    return _promising(run, node, trial, front, size) if len(run.completions.first) else size


@inlined
def _merge(trial: Floats, front: Ints, size: int, fresh: int, end: int, spare: Ints) -> int:
    """Merge the labels fresh, ..., end - 1 into the front, drop the dominated ones, and return its new size."""
    old = kept = 0
    last_cost = covered = -np.inf
    while old < size or fresh < end:
        if fresh == end or (old < size and trial[front[old], COST] <= trial[fresh, COST]):
            label, old = front[old], old + 1
        else:
            label, fresh = fresh, fresh + 1
        if trial[label, LEVEL] > covered:
            if trial[label, COST] <= last_cost + DOMINANCE_TOLERANCE:
                trial[label, COST] = last_cost
                kept -= 1
            spare[0, kept], last_cost, covered = label, trial[label, COST], trial[label, LEVEL] + DOMINANCE_TOLERANCE
            kept += 1
    for index in range(kept):
        front[index] = spare[0, index]
    return kept


@inlined
def _promising(run: Pass, node: int, trial: Floats, front: Ints, size: int) -> int:
    """Keep the labels that the other direction completes to a path of interest."""
    others, kept = run.completions, 0
    for index in range(size):
        label = front[index]
        rest = completion(others.table, others.first[node], others.last[node], trial[label, LEVEL])
        if trial[label, COST] + rest < run.below:
            front[kept], kept = label, kept + 1
    return kept
