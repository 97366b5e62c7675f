"""Joining forward and backward labels: the cheapest path through an arc."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.arcs import Arcs
from bnp_pricing.compiled import Floats, Ints, inlined, kernel, lean_kernel
from bnp_pricing.extension import carry, energy_bill, is_change, level_after
from bnp_pricing.labels import ARC, COST, LEVEL, PARENT, PLAIN, RESOURCES, Labels, Pass, Scratch, completion
from bnp_pricing.tolerances import LEVEL_TOLERANCE, RESOURCE_TOLERANCE


class Joins(NamedTuple):
    """For each of some arcs: the least cost of a path through it, and that path's labels at its tail and head."""

    arc: Ints
    cost: Floats
    before: Ints
    after: Ints

    def select(self, which: Ints) -> Joins:
        return Joins._make(field[which] for field in self)


def join(run: Pass, forward: Labels, backward: Labels, arcs: Ints, ordered: bool) -> Joins:
    """A cost is infinite unless it is under the pass's threshold. `ordered` backward fronts are Pareto fronts.

    Into the sink the cost is exact. Elsewhere it sees only what the backward labels know, so exact plain ones give a
    lower bound, and the path itself may break a limit or a restriction.
    """
    joins = Joins(arcs, np.full(len(arcs), np.inf), *np.zeros((2, len(arcs)), dtype=np.int64))
    _join(run, forward, backward, ordered, joins, Scratch.empty(1, forward.table.shape[1]))
    return joins


@kernel
def last_rows(arcs: Arcs, forward: Floats, joins: Joins, rows: int) -> Ints:
    """For each join, the last of the first `rows` rows that its path touches up to its arc; -1 if there is none."""
    found = np.full(len(joins.arc), -1)
    for index in range(len(found)):
        arc, label = joins.arc[index], joins.before[index]
        while arcs.first_row[arc] >= min(arcs.last_row[arc], rows) and forward[label, PARENT] >= 0:
            arc, label = int(forward[label, ARC]), int(forward[label, PARENT])
        if arcs.first_row[arc] < min(arcs.last_row[arc], rows):
            found[index] = arcs.first_row[arc]
    return found


@lean_kernel
def _join(run: Pass, forward: Labels, backward: Labels, ordered: bool, joins: Joins, scratch: Scratch) -> None:
    arcs, curves, table, others = run.arcs, run.vehicle.curves, forward.table, backward.table
    for index, arc in enumerate(joins.arc):
        tail, head, best = arcs.tail[arc], arcs.head[arc], run.below
        use, minutes, need, curve = arcs.use[arc], arcs.charge_minutes[arc], arcs.need[arc], arcs.curve[arc]
        limited = others.shape[1] > PLAIN and head < len(run.time) - 1
        for label in range(forward.first[tail], forward.last[tail]):
            cost = table[label, COST] + run.reduced_cost[arc]
            if not cost + backward.cheapest[head] < best:
                continue
            level = level_after(table[label, LEVEL], False, use, minutes, need, curves, curve)
            if arcs.meter[arc] >= 0 and level > -np.inf:
                plugged, room, width = table[label, LEVEL] - use, arcs.meter_minutes[arc], run.vehicle.meters.minutes
                cost += energy_bill(plugged, minutes, curves, curve, run.energy_price, arcs.meter[arc], room, width)
            if table.shape[1] > PLAIN and level > -np.inf:
                cost += carry(run, table, forward.bits, label, arc, head, level, scratch.trial, scratch.bits, 0)
            if ordered and not cost + completion(others, backward.first[head], backward.last[head], level) < best:
                continue
            for partner in range(backward.first[head], backward.last[head]):
                meets = cost + others[partner, COST] < best and level + others[partner, LEVEL] >= -LEVEL_TOLERANCE
                if meets and (not limited or _fit(run, scratch.trial, others, partner)):
                    best = joins.cost[index] = cost + others[partner, COST]
                    joins.before[index], joins.after[index] = label, partner


@inlined
def _fit(run: Pass, trial: Floats, others: Floats, partner: int) -> bool:
    """Whether the first label of `trial` and its partner keep the limits together."""
    limits, kinds, result = run.vehicle.limits, run.arcs.kinds.shape[1], True
    for field in range(RESOURCES, RESOURCES + len(limits)):
        used = trial[0, field] + others[partner, field]
        if field + kinds >= RESOURCES + len(limits):
            used += is_change(trial[0, field + kinds], others[partner, field + kinds])
        result &= used <= limits[field - RESOURCES] + RESOURCE_TOLERANCE
    return result
