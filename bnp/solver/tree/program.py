"""A linear or integer program over the master's rows, in HiGHS, which is many times faster on flows than SCIP's LP."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from bnp import highs
from bnp.budget import Budget
from bnp.solver.core.problem import Problem
from bnp.solver.core.purchases import NONE
from bnp.tolerances import optimality_tolerance
from bnp_pricing.compiled import Floats, Ints

MIP_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": optimality_tolerance(0) / 10}
PIVOT_STEPS = 2000  # the work of a pivot, besides its share of the entries
ENTRIES_A_PIVOT_STEP = 8
ROUND_STEPS_AN_ENTRY = 60  # the work of a node, or of a round of cuts


class Outcome(NamedTuple):
    values: Floats | None  # of the caller's variables
    duals: Floats  # of the master's rows; zeros for an integer program
    bound: float  # on the cost, with what the problem has paid; minus infinity if nothing is known


class Program:
    """The caller's variables have entries in the master's rows, and from len(problem.rows) on in rows that sum to 0."""

    def __init__(self, problem: Problem, cost: Floats, rows: Ints, variables: Ints, amounts: Floats) -> None:
        sides, purchases, self.problem, self.count = problem.rows, problem.purchases, problem, len(cost)
        own = np.zeros(max(int(rows.max(initial=0)) + 1 - len(sides), 0))
        lower, upper = np.append(sides.lower, own), np.append(sides.upper, own)
        matters = np.isfinite(lower) | np.isin(np.arange(len(lower)), rows) & np.isfinite(upper)
        tied = np.flatnonzero(matters[: len(sides)] & (sides.variable != NONE))
        entries = [(rows, variables, amounts), (tied, len(cost) + sides.variable[tied], -sides.weight[tied])]
        # A station's other rows miss a session before the first trip.
        for purchase in purchases.open_stations(problem.capacity):
            stop = rows == problem.tables.trips + purchases.built_station[purchase]
            users = np.append(variables[stop], len(cost) + purchase)
            most = 2 * len(problem.trips) + sum(map(len, problem.tables.halts.values()))
            entries.append((np.full(len(users), len(lower)), users, np.append(amounts[stop], -most)))
            lower, upper, matters = np.append(lower, -np.inf), np.append(upper, 0), np.append(matters, True)
        rows, variables, amounts = map(np.concatenate, zip(*entries))
        self.held, kept = np.flatnonzero(matters), matters[rows]
        cells, cell = np.unique(variables[kept].astype(np.int64) * len(lower) + rows[kept], return_inverse=True)
        self.cost, self.lower, self.upper = np.append(cost, purchases.price), lower[self.held], upper[self.held]
        self.first = np.searchsorted(cells, len(lower) * np.arange(len(self.cost) + 1)).astype(np.int32)
        self.rows = np.searchsorted(self.held, cells % len(lower)).astype(np.int32)
        self.amounts = np.bincount(cell, amounts[kept], len(cells))

    def solve(self, budget: Budget, below: float | None = None, **options: float) -> Outcome:
        """The LP, or with `below` the cheapest solution in whole numbers that costs less than that.

        If HiGHS fails, that is logged, and the outcome holds no solution and no bound.
        """
        problem = self.problem
        entries = len(self.rows)
        if below is not None:
            options = MIP_OPTIONS | {"objective_bound": below - problem.paid} | options

        def book(pivots: int, rounds: int) -> bool:
            steps = pivots * (PIVOT_STEPS + entries / ENTRIES_A_PIVOT_STEP) + rounds * ROUND_STEPS_AN_ENTRY * entries
            budget.count(steps, calls=0)
            return False  # the budget stops a run by raising

        try:
            with budget.timing("flow" if below is None else "mip"):
                answer = highs.run(self._model(whole=below is not None), options, book)
        except highs.HighsFailure as failure:
            logging.getLogger("bnp").warning("%s, and the search goes on without the flow", failure)
            return Outcome(values=None, duals=np.zeros(len(problem.rows)), bound=-math.inf)
        duals = np.zeros(max(len(problem.rows), self.held.max(initial=0) + 1))
        bound = -math.inf
        if below is not None:
            bound = below if answer.ending is highs.Ending.INFEASIBLE else min(problem.paid + answer.mip_bound, below)
        elif answer.ending is highs.Ending.OPTIMAL:
            duals[self.held] = answer.duals
        values = None if answer.values is None else answer.values[: self.count]
        return Outcome(values=values, duals=duals[: len(problem.rows)], bound=bound)

    def _model(self, whole: bool) -> highs.Model:
        purchases = self.problem.purchases
        return highs.Model(
            cost=self.cost,
            lower=np.zeros(len(self.cost)),
            upper=np.append(np.full(self.count, np.inf), purchases.unpaid),
            whole=np.append(np.full(self.count, whole), whole & (purchases.built_station != NONE)),
            matrix=csc_array((self.amounts, self.rows, self.first), shape=(len(self.held), len(self.cost))),
            row_lower=self.lower,
            row_upper=self.upper,
        )
