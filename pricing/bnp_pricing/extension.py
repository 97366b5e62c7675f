"""Taking a label along an arc."""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined
from bnp_pricing.energy import charged, recovery_minutes, uncharged
from bnp_pricing.labels import RESOURCES, STATE, Pass
from bnp_pricing.restrictions import REFUSED, next_state
from bnp_pricing.subset_rows import penalty_of
from bnp_pricing.tolerances import LEVEL_TOLERANCE, RESOURCE_TOLERANCE, SHORTEST_FLOW


@inlined
def level_after(
    level: float, backward: bool, use: float, minutes: float, need: float, curves: Floats, curve: int
) -> float:
    """The level at the arc's other end; minus infinity if the battery does not allow the arc."""
    if backward:
        needed = max(-level, need)
        return -(uncharged(curves, curve, needed, minutes) if minutes > 0 else needed) - use
    level -= use
    if minutes > 0 and level >= -LEVEL_TOLERANCE:
        level = charged(curves, curve, level, minutes)
    return level if level >= need - LEVEL_TOLERANCE else -np.inf


@inlined
def energy_bill(
    level: float, minutes: float, curves: Floats, curve: int, prices: Floats, meter: int, room: float, width: float
) -> float:
    """What charging from `level` costs. The first meter counts for `room` minutes, and each further one for `width`."""
    bill = 0.0
    while minutes > SHORTEST_FLOW:
        fuller = charged(curves, curve, level, min(minutes, room))
        bill += prices[meter, 0] * (fuller - level) if fuller - level <= prices[meter, 1] else np.inf
        level, minutes, room, meter = fuller, minutes - room, width, meter + 1
    return bill


@inlined
def is_change(one: float, other: float) -> bool:
    return one != 0 and other != 0 and one != other


@inlined
def carry(
    run: Pass,
    table: Floats,
    bits: Ints,
    label: int,
    arc: int,
    node: int,
    level: float,
    trial: Floats,
    words: Ints,
    new: int,
) -> float:
    """Write the fields of a full label from STATE on. Returns what cuts add to its cost: infinity if it is infeasible.

    Restrictions and cuts count forwards only.
    """
    arcs, way, rules, cuts = run.arcs, run.way, run.rules, run.cuts
    resources, kinds, at_sink = arcs.resources.shape[1], arcs.kinds.shape[1], node == len(run.time) - 1
    feasible, state = True, int(table[label, STATE])
    if len(rules.may_end) > 1 and not way.backward:
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            state = next_state(rules.after, state, row)
        feasible = state != REFUSED and (rules.may_end[state] if at_sink else run.time[node] <= rules.expires[state])
    trial[new, STATE] = state

    for k in range(resources):
        used = table[label, RESOURCES + k] + arcs.resources[arc, k]
        if k + kinds >= resources:
            latest, kind = table[label, RESOURCES + k + kinds], arcs.kinds[arc, k + kinds - resources]
            trial[new, RESOURCES + k + kinds] = kind if kind != 0 else latest
            used += is_change(latest, kind)
        if at_sink and k == 0:
            used += recovery_minutes(run.vehicle.recovery, level)
        feasible &= used <= way.allowance[node, k] + RESOURCE_TOLERANCE
        trial[new, RESOURCES + k] = max(used, way.harmless[node, k])

    penalty, row, first_word = 0.0, arcs.first_row[arc], RESOURCES + resources + kinds
    for word in range(table.shape[1] - first_word):
        held = bits[label, first_word + word]
        if row < min(arcs.last_row[arc], len(cuts.member)):
            penalty += penalty_of(cuts.penalty, word, held & cuts.member[row, word])
            held = (held ^ cuts.member[row, word]) & cuts.memory[row, word]
        words[new, first_word + word] = held
    return penalty if feasible else np.inf
