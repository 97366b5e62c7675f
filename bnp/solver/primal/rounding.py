"""Which blocks a first-order dive should fix.

The first-order solution spreads its weight over many similar blocks, so the heaviest says little. Here each connection
from trip to trip earns a bonus that grows with its flow. In pass n of N, block b costs

    c_b - T * BONUS * (n / N) * Σ over its connections of their flow in the last pass,

where T is the temperature. The passes drive the solution towards a vertex, and settle first the connections that cost
least to settle. No column is priced, and the duals are dropped afterwards.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.master.first_order.master import FirstOrderMaster
from bnp.solver.master.first_order.matrix import matrix_of
from bnp.solver.master.first_order.smoothed_dual import ProximalTerm
from bnp_pricing.compiled import Floats, Ints

MAX_IDLENESS = 15.0  # of a column without weight that takes part
BONUS = 6.0
EVALUATIONS = 40  # in the inner solve of a pass


class RoundedSolution(NamedTuple):
    columns: Columns
    weights: Floats
    # By connection
    before: Ints  # a trip, or -1 for the depot
    after: Ints
    flow: Floats  # after the last pass
    lp_flow: Floats  # before the first


def towards_a_vertex(master: FirstOrderMaster, passes: int) -> RoundedSolution:
    problem = master.problem
    pool = master.pool
    chosen = np.flatnonzero((pool.weights > 0) | ((pool.idleness >= 0) & (pool.idleness < MAX_IDLENESS)))
    columns = problem.rows.stripped(pool.columns.select(chosen))
    weights = pool.weights[chosen]
    owner, before, after = columns.connections(problem.tables.trips)
    base = problem.tables.trips + 1
    keys, connection = np.unique((before + 1).astype(np.int64) * base + after + 1, return_inverse=True)
    lp_flow = np.bincount(connection, weights[owner]).astype(float)

    flow = lp_flow
    if len(chosen):
        iterate = master.iterate
        rows, matrix = matrix_of(problem, pool.columns, chosen, iterate.duals)
        proximal = ProximalTerm.plain(problem, step_size=master.context.tuning.reach)
        for number in range(1, passes + 1):
            bonus = master.temperature * BONUS * number / passes * np.bincount(owner, flow[connection])
            matrix = matrix._replace(cost=columns.cost - bonus)
            iterate = master.inner_solve(rows, matrix, iterate, proximal, EVALUATIONS)
            weights = iterate.buses * matrix.shares
            flow = np.bincount(connection, weights[owner]).astype(float)
    return RoundedSolution(
        columns=columns,
        weights=weights,
        before=keys // base - 1,
        after=keys % base - 1,
        flow=flow,
        lp_flow=lp_flow,
    )
