"""From joined labels to a diverse set of paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Flags, Floats, Ints, inlined, lean_kernel
from bnp_pricing.energy import charged
from bnp_pricing.extension import carry, level_after
from bnp_pricing.joins import Joins
from bnp_pricing.labels import ARC, PARENT, PLAIN, Pass, Scratch
from bnp_pricing.tolerances import DOMINANCE_TOLERANCE, SHORTEST_FLOW


class Paths(NamedTuple):
    """Path p adds amounts[e] to rows[e], for e from first[p] to first[p + 1] - 1 in the order of the path."""

    cost: Floats
    reduced_cost: Floats
    stamps: Floats  # (paths, 2): of the first and the last arc
    first: Ints
    rows: Ints
    amounts: Floats
    first_arc: Ints  # path p is arcs[first_arc[p] : first_arc[p + 1]]
    arcs: Ints


def trace(run: Pass, forward: Floats, backward: Floats, joins: Joins, most: int, diverse: bool = True) -> Paths:
    """Up to `most` feasible paths, through the joins in turn. If `diverse`, none by an arc of an earlier one."""
    most, room = min(most, len(joins.arc)), 64
    while True:
        entries, steps = room * most, 4 * room * most + len(run.time)
        paths = Paths(
            *(np.empty(most), np.empty(most), np.empty((most, 2))),
            *(np.zeros(most + 1, dtype=np.int64), np.empty(entries, dtype=np.int32), np.empty(entries)),
            *(np.zeros(most + 1, dtype=np.int64), np.empty(steps, dtype=np.int32)),
        )
        taken = np.zeros(len(run.reduced_cost) * diverse, dtype=bool)
        count = _trace(run, forward, backward, joins, paths, Scratch.empty(2, forward.shape[1]), taken)
        if count >= 0:
            entries, steps = paths.first[count], paths.first_arc[count]
            ends = count, count, count, count + 1, entries, entries, count + 1, steps
            return Paths._make(field[:end] for field, end in zip(paths, ends))
        room *= 8


@lean_kernel
def _trace(
    run: Pass, forward: Floats, backward: Floats, joins: Joins, paths: Paths, scratch: Scratch, taken: Flags
) -> int:
    """The number of paths written, or -1 if they do not fit."""
    count = 0
    for turn, middle in enumerate(joins.arc):
        if count == len(paths.cost):
            break
        if len(taken) and taken[middle]:
            continue
        start = end = paths.first_arc[count]
        if start + len(run.time) > len(paths.arcs):
            return -1
        label = joins.before[turn]
        while forward[label, PARENT] >= 0:
            paths.arcs[end], label, end = int(forward[label, ARC]), int(forward[label, PARENT]), end + 1
        for index in range((end - start) // 2):
            paths.arcs[start + index], paths.arcs[end - 1 - index] = (
                paths.arcs[end - 1 - index],
                paths.arcs[start + index],
            )
        for field in range(PLAIN, forward.shape[1]):
            scratch.trial[0, field] = forward[label, field]
        paths.arcs[end], label, end = middle, joins.after[turn], end + 1
        while backward[label, PARENT] >= 0:
            paths.arcs[end], label, end = int(backward[label, ARC]), int(backward[label, PARENT]), end + 1
        paths.first_arc[count + 1] = end
        if not _drive(run, paths, count, scratch):
            return -1
        if paths.reduced_cost[count] < run.below + DOMINANCE_TOLERANCE * abs(run.below):
            for index in range(start, end if len(taken) else start):
                taken[paths.arcs[index]] = True
            count += 1
    return count


@inlined
def _drive(run: Pass, paths: Paths, path: int, scratch: Scratch) -> bool:
    """Follow a path's arcs and write the rest of it. An infeasible one gets an infinite reduced cost."""
    arcs, curves, meters, trial, bits = run.arcs, run.vehicle.curves, run.vehicle.meters, scratch.trial, scratch.bits
    level, cost, reduced_cost, entry, old = run.vehicle.start_level, 0.0, 0.0, paths.first[path], 0
    for index in range(paths.first_arc[path], paths.first_arc[path + 1]):
        arc = paths.arcs[index]
        use, minutes, curve, meter = arcs.use[arc], arcs.charge_minutes[arc], arcs.curve[arc], arcs.meter[arc]
        slots = int(minutes / meters.minutes) + 2 if meter >= 0 else 0
        if entry + arcs.last_row[arc] - arcs.first_row[arc] + 1 + slots > len(paths.rows):
            return False
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            paths.rows[entry], paths.amounts[entry], entry = row, 1.0, entry + 1
        if arcs.side_row[arc] >= 0:
            paths.rows[entry], paths.amounts[entry], entry = arcs.side_row[arc], 1.0, entry + 1
        plugged, left, room = level - use, minutes if meter >= 0 else 0.0, arcs.meter_minutes[arc]
        while left > SHORTEST_FLOW and level > -np.inf:
            flow = charged(curves, curve, plugged, min(left, room)) - plugged
            paths.rows[entry], paths.amounts[entry] = meters.first_row + meter, flow * meters.share[meter]
            cost += flow * meters.price[meter]
            reduced_cost += flow * run.energy_price[meter, 0] if flow <= run.energy_price[meter, 1] else np.inf
            plugged, left, room, meter, entry = (
                plugged + flow,
                left - room,
                meters.minutes,
                meter + 1,
                entry + (flow > 0),
            )
        level = level_after(level, False, use, minutes, arcs.need[arc], curves, curve)
        cost, reduced_cost = cost + arcs.cost[arc], reduced_cost + run.reduced_cost[arc]
        if trial.shape[1] > PLAIN and reduced_cost < np.inf:
            reduced_cost += carry(run, trial, bits, old, arc, arcs.head[arc], level, trial, bits, 1 - old)
            old = 1 - old
    paths.cost[path], paths.first[path + 1] = cost, entry
    paths.reduced_cost[path] = reduced_cost if level > -np.inf else np.inf
    paths.stamps[path, 0] = arcs.stamp[paths.arcs[paths.first_arc[path]]]
    paths.stamps[path, 1] = arcs.stamp[paths.arcs[paths.first_arc[path + 1] - 1]]
    return True
