"""The heuristic front: a grid over the level and one resource, with the cheapest label of each cell.

Labels keep their exact values, so their paths are feasible. The grid is the same at every node, so a label that only
waits stays in its cell and loses nothing more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import inlined
from bnp_pricing.extension import carry, energy_bill, level_after
from bnp_pricing.labels import ARC, COST, LEVEL, PARENT, PLAIN, RESOURCES, Labels, Pass, Scratch
from bnp_pricing.tolerances import PRUNING_LEVEL_TOLERANCE


class Grid(NamedTuple):
    """A level lies in the cell int(level * scale + shift), and the resource number `tiered` in one of the tiers."""

    cells: int = 0
    tiers: int = 1  # under 63
    scale: float = 0.0
    shift: float = 0.0
    tier_shift: float = 0.0
    tiered: int = 0


@inlined
def grid_front(run: Pass, grid: Grid, labels: Labels, node: int, scratch: Scratch) -> int:
    arcs, way, curves, table, trial = run.arcs, run.way, run.vehicle.curves, labels.table, scratch.trial
    cells, full, steps = grid.cells, table.shape[1] > PLAIN, 0
    spare, lowest = cells * grid.tiers, way.reserve[node] - PRUNING_LEVEL_TOLERANCE
    best, used = scratch.values, RESOURCES + grid.tiered
    per_unit = (grid.tiers - 1) / way.spread[grid.tiered] if grid.tiers > 1 else 0.0
    tiers_used = 1  # a bit for each
    for position in range(way.first[node], way.first[node + 1]):
        arc = way.arc[position]
        origin, extra = way.origin[arc], run.reduced_cost[arc]
        ceiling = run.below - run.to_go[node] - extra
        if not labels.cheapest[origin] < ceiling:
            continue
        use, minutes, need, curve = arcs.use[arc], arcs.charge_minutes[arc], arcs.need[arc], arcs.curve[arc]
        meter = arcs.meter[arc] if len(run.energy_price) else -1
        above = arcs.resources[arc, grid.tiered] - way.harmless[node, grid.tiered] if grid.tiers > 1 else 0.0
        steps += labels.last[origin] - labels.first[origin]
        for label in range(np.uint64(labels.first[origin]), np.uint64(labels.last[origin])):
            cost = table[label, COST]
            level = level_after(table[label, LEVEL], way.backward, use, minutes, need, curves, curve)
            if cost >= ceiling or level < lowest:
                continue
            cost, cell = cost + extra, max(min(int(level * grid.scale + grid.shift), cells - 1), 0)
            if meter >= 0:
                plugged = (-level if way.backward else table[label, LEVEL]) - use
                room, width = arcs.meter_minutes[arc], run.vehicle.meters.minutes
                cost += energy_bill(plugged, minutes, curves, curve, run.energy_price, meter, room, width)
            if grid.tiers > 1:
                tier = int(min(max((table[label, used] + above) * per_unit + grid.tier_shift, 0), grid.tiers - 1))
                cell, tiers_used = cell + cells * tier, tiers_used | 1 << tier
            at = np.uint64(cell)
            if full and cost <= best[at]:
                cost += carry(run, table, labels.bits, label, arc, node, level, trial, scratch.bits, spare)
            if cost < best[at] or (cost == best[at] and level > trial[at, LEVEL]):
                best[at], trial[at, LEVEL], trial[at, PARENT], trial[at, ARC] = cost, level, label, arc
                for field in range(PLAIN, table.shape[1]):
                    scratch.bits[at, field] = scratch.bits[spare, field]
    scratch.steps[0] += steps * (1 + 2 * full) // 2
    return _undominated(grid, scratch, tiers_used) if steps else 0


@inlined
def _undominated(grid: Grid, scratch: Scratch, tiers_used: int) -> int:
    """List the cells that are cheaper than all those with a higher level and no higher tier, and empty the grid."""
    best, size, cells = scratch.values, 0, np.uint64(grid.cells)
    lower_tiers, is_first = np.uint64(grid.tiers) * cells, True  # by cell, the cheapest of those comes after the grid
    for tier in range(grid.tiers):
        if tiers_used >> tier & 1:
            rival = np.inf
            for step in range(grid.cells):
                cell = np.uint64(grid.cells - 1 - step)
                at = np.uint64(tier) * cells + cell
                rival = rival if is_first else min(rival, best[lower_tiers + cell])
                if best[at] < rival:
                    rival = scratch.trial[at, COST] = best[at]
                    scratch.front[size], size = at, size + 1
                best[at], best[lower_tiers + cell] = np.inf, rival
            is_first = False
            scratch.steps[0] += grid.cells // 3
    return size
