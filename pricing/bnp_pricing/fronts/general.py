"""The exact front of full labels: sort them by cost, and try each against the cheaper ones that are kept."""

from __future__ import annotations

from bnp_pricing.compiled import Floats, Ints, inlined
from bnp_pricing.extension import carry, energy_bill, level_after
from bnp_pricing.labels import (
    ARC,
    COST,
    LEVEL,
    NO_ROOM,
    PARENT,
    RESOURCES,
    STATE,
    Labels,
    Pass,
    Scratch,
    completion,
)
from bnp_pricing.restrictions import FREE
from bnp_pricing.subset_rows import penalty_of
from bnp_pricing.tolerances import DOMINANCE_TOLERANCE, PRUNING_LEVEL_TOLERANCE, PRUNING_RESOURCE_TOLERANCE

TIERS = 24


@inlined
def general_front(run: Pass, labels: Labels, node: int, scratch: Scratch) -> int:
    count = _gather(run, labels, node, scratch)
    if count <= 0:
        return count
    _sort(scratch.trial, scratch.front, count, scratch.spare)
    return _undominated(run, node, scratch, count)


@inlined
def _gather(run: Pass, labels: Labels, node: int, scratch: Scratch) -> int:
    arcs, way, curves, table, trial = run.arcs, run.way, run.vehicle.curves, labels.table, scratch.trial
    others, end, lowest = run.completions, 0, way.reserve[node] - PRUNING_LEVEL_TOLERANCE
    timed, in_time, per_minute = run.vehicle.timed, others.deadlines.to_go, 1 / others.deadlines.spacing
    for arc in range(way.first[node], way.first[node + 1]):
        origin, extra = way.origin[arc], run.reduced_cost[arc]
        ceiling = run.below - run.to_go[node] - extra
        if end + labels.last[origin] - labels.first[origin] > len(trial):
            return NO_ROOM
        use, minutes, need, curve = arcs.use[arc], arcs.charge_minutes[arc], arcs.need[arc], arcs.curve[arc]
        latest = run.time[node] + run.vehicle.limits[0] - arcs.resources[arc, 0] if timed else 0.0
        latest += PRUNING_RESOURCE_TOLERANCE - others.deadlines.earliest
        for label in range(labels.first[origin], labels.last[origin]):
            if table[label, COST] >= ceiling:
                break
            scratch.steps[0] += 6
            cost = table[label, COST] + extra
            level = level_after(table[label, LEVEL], False, use, minutes, need, curves, curve)
            if level < lowest:
                continue
            if arcs.meter[arc] >= 0:
                plugged, room, width = table[label, LEVEL] - use, arcs.meter_minutes[arc], run.vehicle.meters.minutes
                cost += energy_bill(plugged, minutes, curves, curve, run.energy_price, arcs.meter[arc], room, width)
            if timed:
                moment = int(min(max((latest - table[label, RESOURCES]) * per_minute, 0), in_time.shape[1] - 1))
                if not cost + in_time[node, moment] < run.below:
                    continue
            rest = completion(others.table, others.first[node], others.last[node], level)
            if cost + rest < run.below:
                cost += carry(run, table, labels.bits, label, arc, node, level, trial, scratch.bits, end)
            if cost + rest < run.below:
                trial[end, COST], trial[end, LEVEL], trial[end, PARENT], trial[end, ARC] = cost, level, label, arc
                scratch.front[end], end = end, end + 1
    return end


@inlined
def _precedes(trial: Floats, one: int, other: int) -> bool:
    """The order by cost. Among equals, a label that may dominate comes first."""
    if abs(trial[one, COST] - trial[other, COST]) > DOMINANCE_TOLERANCE:
        return trial[one, COST] < trial[other, COST]
    if abs(trial[one, LEVEL] - trial[other, LEVEL]) > DOMINANCE_TOLERANCE or trial.shape[1] == RESOURCES:
        return trial[one, LEVEL] >= trial[other, LEVEL]
    return not trial[one, RESOURCES] > trial[other, RESOURCES]


@inlined
def _sort(trial: Floats, order: Ints, count: int, spare: Ints) -> None:
    """A natural merge sort, since the labels from one arc are mostly in order."""
    runs = 0
    for index in range(1, count + 1):
        if index == count or not _precedes(trial, index - 1, index):
            spare[1, runs], runs = index, runs + 1
    while runs > 1:
        start = 0
        for pair in range(0, runs, 2):
            middle, end = spare[1, pair], spare[1, min(pair + 1, runs - 1)]
            left, right = start, middle
            for index in range(start, end):
                if right == end or (left < middle and _precedes(trial, order[left], order[right])):
                    spare[0, index], left = order[left], left + 1
                else:
                    spare[0, index], right = order[right], right + 1
            start = spare[1, pair // 2] = end
        for index in range(count):
            order[index] = spare[0, index]
        runs = (runs + 1) // 2


@inlined
def _undominated(run: Pass, node: int, scratch: Scratch, count: int) -> int:
    """The labels kept in each tier form a chain, newest first, along which `highest` is the top level still to come."""
    trial, front, spare, highest = scratch.trial, scratch.front, scratch.spare, scratch.values
    newest, older, size, steps = 0, 1, 0, 0  # rows of `spare`
    for tier in range(TIERS):
        spare[newest, tier] = -1
    for index in range(count):
        label = front[index]
        level, own = trial[label, LEVEL], _tier(run, trial, label, node)
        tier, dominated = own, False
        while tier >= 0 and not dominated:
            rival, tier = spare[newest, tier], tier - 1
            while rival >= 0 and highest[rival] + DOMINANCE_TOLERANCE >= level and not dominated:
                dominated = trial[rival, LEVEL] + DOMINANCE_TOLERANCE >= level and _covers(
                    run, trial, scratch.bits, rival, label
                )
                rival, steps = spare[older, rival], steps + 1
        if not dominated:
            rival = spare[older, label] = spare[newest, own]
            highest[label] = max(level, highest[rival]) if rival >= 0 else level
            spare[newest, own] = front[size] = label
            size += 1
    scratch.steps[0] += 8 * count + steps
    return size


@inlined
def _tier(run: Pass, trial: Floats, label: int, node: int) -> int:
    """The label's scarcest resource, from 0 to TIERS - 1. A label that has used no more is in no higher tier."""
    share = 0.0
    for k in range(len(run.way.spread)):
        share = max(share, (trial[label, RESOURCES + k] - run.way.harmless[node, k]) / run.way.spread[k])
    return min(int(share * TIERS), TIERS - 1)


@inlined
def _covers(run: Pass, trial: Floats, bits: Ints, one: int, other: int) -> bool:
    """Whether label `one`, which is no dearer and no emptier, can go wherever `other` can at no higher cost."""
    resources, kinds = run.arcs.resources.shape[1], run.arcs.kinds.shape[1]
    state = trial[other, STATE]
    result = trial[one, STATE] == state or (trial[one, STATE] == FREE and run.rules.narrower[int(state)])
    for field in range(RESOURCES, RESOURCES + resources):
        used = trial[one, field]
        if field + kinds >= RESOURCES + resources and trial[one, field + kinds] != 0:
            used += trial[one, field + kinds] != trial[other, field + kinds]  # `other` may get by without a change
        result &= used <= trial[other, field] + DOMINANCE_TOLERANCE
    first_word = RESOURCES + resources + kinds
    if result and first_word < trial.shape[1]:
        lead = trial[other, COST] - trial[one, COST] + DOMINANCE_TOLERANCE
        for field in range(first_word, trial.shape[1]):
            lead -= penalty_of(run.cuts.penalty, field - first_word, bits[one, field] & ~bits[other, field])
        result = lead >= 0
    return result
