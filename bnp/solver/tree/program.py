"""A linear or integer program over the master's rows, in HiGHS, which is many times faster on flows than SCIP's LP."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from bnp.budget import Budget
from bnp.solver.core.problem import Problem
from bnp.solver.core.purchases import NONE
from bnp_pricing.compiled import Floats, Ints

Status = highspy.HighsModelStatus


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

    def solve(self, budget: Budget, below: float | None = None, **options: object) -> Outcome:
        """The LP, or with `below` the cheapest solution in whole numbers that costs less than that."""
        problem, purchases, whole = self.problem, self.problem.purchases, below is not None
        highs: Any = highspy.Highs()
        settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-4} | options
        if below is not None:
            settings["objective_bound"] = below - problem.paid
        for name, value in settings.items():
            highs.setOptionValue(name, value)
        most = np.append(np.full(self.count, np.inf), purchases.unpaid)
        integral = np.append(np.full(self.count, whole), whole & (purchases.built_station != NONE)).astype(np.int32)
        sizes = len(self.cost), len(self.held), len(self.rows), 1, 1, 0.0  # by columns, minimising, no offset
        bounds = np.zeros(len(self.cost)), most, self.lower, self.upper
        highs.passModel(*sizes, self.cost, *bounds, self.first, self.rows, self.amounts, integral)
        with budget.timing("flow" if not whole else "mip"):
            _run(highs, budget, len(self.rows))
        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        duals, bound = np.zeros(max(len(problem.rows), self.held.max(initial=0) + 1)), -math.inf
        if below is None and status == Status.kOptimal:
            duals[self.held] = solution.row_dual
        elif below is not None and status in (Status.kOptimal, Status.kSolutionLimit):
            bound = min(problem.paid + info.mip_dual_bound, below)
        elif below is not None and status in (Status.kInfeasible, Status.kObjectiveBound):
            bound = below
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Outcome(np.array(solution.col_value)[: self.count] if found else None, duals[: len(problem.rows)], bound)


def _run(highs: Any, budget: Budget, entries: int) -> None:
    """HiGHS cannot pass an exception on, so whatever ends the search is kept until it has stopped."""
    raised: list[BaseException] = []

    def book(event: Any, steps: float) -> None:
        try:
            if not raised:
                budget.count(steps, calls=0)
        except BaseException as ending:
            raised.append(ending)
        if raised:
            event.interrupt()

    highs.cbSimplexInterrupt.subscribe(lambda event: book(event, 2000 + entries / 10))  # at each pivot
    highs.cbMipInterrupt.subscribe(lambda event: book(event, 30 * entries))  # at each node and round of cuts
    highs.run()
    if raised:
        raise raised[0]
