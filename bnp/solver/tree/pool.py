"""The columns that the tree has met. Most of what a child will price has been found in some other node before."""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.master.lagrange import price_layers
from bnp.solver.master.relaxation import Relaxation

FILLING_NODES = 12  # at the tree's first nodes, the pool is filled by pricing
FILLING_GAP_SHARE = 0.3  # with the columns whose reduced cost is under this share of the node's gap
NEGATIVE = -1e-3  # in units of the cost scale; a column with a lower reduced cost is one that the node forbids
SHORT_LIST_FACTOR = 2  # so many times the columns that are lent are tested for whether the node allows them

# The work of pricing the pool
STEPS_AN_ENTRY = 6
CUTS_A_STEP = 8
CALLS = 10


class GlobalPool:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.columns = Columns.of()
        self.nodes = 0  # to which it has lent

    def add(self, columns: Columns) -> None:
        self.columns = Columns.join(self.columns, columns.new_to(self.columns))

    def lend(self, relaxation: Relaxation, gap: float) -> Columns:
        """Take in the master's columns, and return the allowed ones of the lowest reduced cost that it lacks."""
        context = self.context
        master = relaxation.master
        problem = master.problem
        duals = relaxation.start.duals
        most = context.tuning.lent_columns * len(problem.trips)

        new = master.columns
        self.nodes += 1
        if self.nodes <= FILLING_NODES and most:
            per_layer = most // len(problem.graphs) + 1
            found = price_layers(
                problem, duals, context, most=per_layer, below=FILLING_GAP_SHARE * gap, join_all_arcs=True
            )
            new = Columns.join(new, found.columns)
        pool = Columns.join(self.columns, new.new_to(self.columns))
        reduced_costs = problem.rows.reduced_costs(duals, pool)
        order = np.argsort(reduced_costs, kind="stable")
        is_full = len(pool) > context.tuning.pool_columns * len(problem.trips)
        self.columns = pool.select(np.sort(order[: len(pool) // 2])) if is_full else pool
        context.budget.count(len(pool.rows) * (STEPS_AN_ENTRY + len(problem.cuts) / CUTS_A_STEP), calls=CALLS)

        order = order[(reduced_costs[order] > NEGATIVE * context.scale.unit) & (reduced_costs[order] < gap)]
        cheapest = pool.select(order[: len(master.columns) + SHORT_LIST_FACTOR * most])
        cheapest = cheapest.select(problem.allows(cheapest)).new_to(master.columns)
        return cheapest.select(np.arange(min(most, len(cheapest))))
