"""The columns that the tree has met. Most of what a child will price has been found in some other node before."""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.master.lagrange import price_layers
from bnp.solver.master.relaxation import Relaxation

NEAR = 0.3  # of a node's gap: the reduced cost under which a young pool is filled by pricing
FILLINGS = 12  # the nodes at which that is done


class Pool:
    def __init__(self, context: Context) -> None:
        self.context, self.columns, self._fillings = context, Columns.of(), 0

    def beside(self, relaxation: Relaxation, room: float) -> Columns:
        """Take in the master's columns, and lend it the allowed ones of the lowest reduced cost that it lacks."""
        master, duals, context = relaxation.master, relaxation.start.duals, self.context
        problem, met = master.problem, master.columns
        most = context.tuning.lent_columns * len(problem.trips)
        self._fillings += 1
        if self._fillings <= FILLINGS and most:
            found = price_layers(
                problem, duals, context, most // len(problem.graphs) + 1, margin=NEAR * room, wide=True
            )
            met = Columns.join(met, found.columns)
        self.columns = pool = Columns.join(self.columns, met.new_to(self.columns))
        reduced = problem.rows.reduced_costs(duals, pool)
        order = np.argsort(reduced, kind="stable")
        if len(pool) > context.tuning.pool_columns * len(problem.trips):
            self.columns = pool.select(np.sort(order[: len(pool) // 2]))
        context.budget.count(len(pool.rows) * (6 + len(problem.cuts) / 8), calls=10)
        order = order[(reduced[order] > -1e-3 * context.scale.unit) & (reduced[order] < room)]
        near = pool.select(order[: len(master.columns) + 2 * most])
        near = near.select(problem.allows(near)).new_to(master.columns)
        return near.select(np.arange(min(most, len(near))))
