"""A linear or integer program over the master's rows, in HiGHS, which is many times faster on flows than SCIP's LP."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from bnp import highs
from bnp.budget import Budget
from bnp.solver.core.design import NONE
from bnp.solver.core.problem import Problem
from bnp.tolerances import optimality_tolerance
from bnp_pricing.compiled import Floats, Ints

MIP_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": optimality_tolerance(0) / 10}
PIVOT_STEPS = 2000  # the work of a pivot, besides its share of the entries
ENTRIES_A_PIVOT_STEP = 8
ROUND_STEPS_AN_ENTRY = 60  # the work of a node, or of a round of cuts


class Entries(NamedTuple):
    """Entries of a matrix. Those of one cell are summed."""

    rows: Ints
    variables: Ints
    amounts: Floats

    @classmethod
    def of(cls, *, rows: ArrayLike, variables: ArrayLike, amounts: ArrayLike) -> Entries:
        """A single number stands for all the entries."""
        all_rows, all_variables, all_amounts = np.broadcast_arrays(rows, variables, amounts)
        return cls(rows=all_rows, variables=all_variables, amounts=all_amounts.astype(float))

    @classmethod
    def join(cls, *parts: Entries) -> Entries:
        return cls(
            rows=np.concatenate([part.rows for part in parts]),
            variables=np.concatenate([part.variables for part in parts]),
            amounts=np.concatenate([part.amounts for part in parts]),
        )


class Outcome(NamedTuple):
    values: Floats | None  # of the caller's variables
    duals: Floats  # of the master's rows; zeros for an integer program
    bound: float  # on the cost, with the problem's sunk cost; minus infinity if nothing is known


class Program:
    """The caller's variables have entries in the master's rows, and from len(problem.rows) on in rows that sum to 0.

    The design variables follow the caller's.
    """

    def __init__(self, problem: Problem, cost: Floats, entries: Entries) -> None:
        rows = problem.rows
        self.problem = problem
        self.variables = len(cost)
        self.cost = np.append(cost, problem.design.cost)

        zeros = np.zeros(max(int(entries.rows.max(initial=0)) + 1 - len(rows), 0))
        lower = np.append(rows.lower, zeros)
        upper = np.append(rows.upper, zeros)
        is_touched = np.isin(np.arange(len(lower)), entries.rows)
        matters = np.isfinite(lower) | (is_touched & np.isfinite(upper))
        bought = np.flatnonzero(matters[: len(rows)] & (rows.design_variable != NONE))
        design_entries = Entries.of(
            rows=bought,
            variables=self.variables + rows.design_variable[bought],
            amounts=-rows.design_coefficient[bought],
        )
        stations = problem.undecided_stations
        station_rows = [self._station_row(len(lower) + k, variable, entries) for k, variable in enumerate(stations)]
        lower = np.append(lower, np.full(len(stations), -np.inf))
        upper = np.append(upper, np.zeros(len(stations)))
        matters = np.append(matters, np.ones(len(stations), dtype=bool))
        entries = Entries.join(entries, design_entries, *station_rows)

        self.held_rows = np.flatnonzero(matters)
        self.lower = lower[self.held_rows]
        self.upper = upper[self.held_rows]
        kept = matters[entries.rows]
        cells = np.searchsorted(self.held_rows, entries.rows[kept]), entries.variables[kept]
        self.matrix = csc_array((entries.amounts[kept], cells), shape=(len(self.held_rows), len(self.cost)))

    def _station_row(self, row: int, variable: int, entries: Entries) -> Entries:
        """Stops at the station ≤ M * its variable. The linking rows miss a session before the first trip."""
        tables = self.problem.tables
        is_stop = entries.rows == tables.trips + self.problem.design.station[variable]
        most_stops = 2 * len(self.problem.trips) + sum(map(len, tables.halts.values()))
        return Entries.of(
            rows=row,
            variables=np.append(entries.variables[is_stop], self.variables + variable),
            amounts=np.append(entries.amounts[is_stop], -most_stops),
        )

    def solve(self, budget: Budget, below: float | None = None, **options: float) -> Outcome:
        """The LP, or with `below` the cheapest solution in whole numbers that costs less than that.

        If HiGHS fails, that is logged, and the outcome holds no solution and no bound.
        """
        problem = self.problem
        entries = self.matrix.nnz
        if below is not None:
            options = MIP_OPTIONS | {"objective_bound": below - problem.sunk_cost} | options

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
        duals = np.zeros(max(len(problem.rows), self.held_rows.max(initial=0) + 1))
        bound = -math.inf
        if below is None:
            if answer.ending is highs.Ending.OPTIMAL:
                duals[self.held_rows] = answer.duals
        elif answer.ending is highs.Ending.INFEASIBLE:
            bound = below
        else:
            bound = min(problem.sunk_cost + answer.mip_bound, below)
        values = None if answer.values is None else answer.values[: self.variables]
        return Outcome(values=values, duals=duals[: len(problem.rows)], bound=bound)

    def _model(self, whole: bool) -> highs.Model:
        design = self.problem.design
        return highs.Model(
            cost=self.cost,
            lower=np.zeros(len(self.cost)),
            upper=np.append(np.full(self.variables, np.inf), design.unpaid),
            whole=np.append(np.full(self.variables, whole), whole & (design.station != NONE)),
            matrix=self.matrix,
            row_lower=self.lower,
            row_upper=self.upper,
        )
