"""Which blocks a dive should fix.

The first-order solution spreads its weight over many similar blocks, so the heaviest says little. Here each hand-over
from trip to trip earns a bonus that grows with its flow. Climbing again and again then drives the solution towards a
corner, and the hand-overs that cost least to settle are settled first. No column is priced, and the duals are dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.master.first_order.ascent import Springs, prepare, reached
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.first_order.matrix import matrix_of
from bnp_pricing.compiled import Floats, Ints

NEAR = 15.0  # the idleness up to which a column takes part
BONUS = 6.0  # in temperatures, for a hand-over that all the flow takes, at the last climb
STEPS = 40  # of a climb


class Sharpened(NamedTuple):
    columns: Columns
    weights: Floats
    before: Ints  # of each hand-over; -1 for the depot
    after: Ints
    flow: Floats  # after the bonus
    plain_flow: Floats


def sharpened(master: Bundle, climbs: int) -> Sharpened:
    problem, pool, point, trips = master.problem, master.pool, master.point, master.problem.tables.trips
    chosen = np.flatnonzero((pool.weights > 0) | ((pool.idleness >= 0) & (pool.idleness < NEAR)))
    columns, weights = problem.rows.stripped(pool.columns.select(chosen)), pool.weights[chosen]
    owner, before, after = columns.handovers(trips)
    keys, handover = np.unique((before + 1).astype(np.int64) * (trips + 1) + after + 1, return_inverse=True)
    flow = plain_flow = np.bincount(handover, weights[owner]).astype(float)
    rows, matrix = matrix_of(problem, pool.columns, chosen, point.duals)
    springs = Springs(
        master.context.tuning.reach, np.empty((0, len(problem.trips))), np.full(len(problem.trips), -np.inf)
    )
    for number in range(1, climbs + 1 if len(chosen) else 0):
        bonus = master.temperature * BONUS * number / climbs * np.bincount(owner, flow[handover])
        climb, descent = prepare(problem, rows, point, master.temperature, springs, master.aim)
        master.climb(matrix._replace(cost=columns.cost - bonus), climb, descent, STEPS)
        point = reached(problem, rows, climb)
        weights = point.buses * matrix.shares
        flow = np.bincount(handover, weights[owner]).astype(float)
    return Sharpened(columns, weights, keys // (trips + 1) - 1, keys % (trips + 1) - 1, flow, plain_flow)
